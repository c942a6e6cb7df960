from datetime import timedelta
from functools import partial
from io import BytesIO

from urllib3 import HTTPResponse

from billcap.aws.stores.config_store import ConfigStore
from billcap.domain.line.actions import read_action
from billcap.local.emulator.aws.roles import Need
from billcap.local.emulator.stack import local_stack
from billcap.services.backend import now
from billcap.services.lines.actions import act
from tests.services.fetching.support import SOURCE, pretend_server, ticks
from tests.services.support import at, jsonl
from tests.web.api.support import CONFIGURATION, LINE, Client, call

_POLLING = {
    "SQS": ("Queue", ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes"]),
    "DynamoDB": (
        "Stream",
        ["dynamodb:DescribeStream", "dynamodb:GetShardIterator", "dynamodb:GetRecords"],
    ),
}


def needs_of_lambda(template, function):
    """What Lambda itself does under a function's role, for what the template declares."""
    if group := function.get("LoggingConfig", {}).get("LogGroup"):
        groups = (name for name, _ in template.resources("AWS::Logs::LogGroup"))
        arn = next(template.arn_of(name) for name in groups if template.ref(name) == group)
        yield from (Need("logs:CreateLogStream", arn), Need("logs:PutLogEvents", arn))
    events = function["Events"].values()
    for event in events:
        if event["Type"] in _POLLING:
            source, actions = _POLLING[event["Type"]]
            yield from (Need(action, event["Properties"][source]) for action in actions)
        if event["Type"] == "DynamoDB":
            yield Need("dynamodb:ListStreams", "*")
    for settings in (function.get("EventInvokeConfig", {}), *(e["Properties"] for e in events)):
        for destination in settings.get("DestinationConfig", {}).values():
            yield Need("sqs:SendMessage", destination["Destination"])


def test_each_role_lets_lambda_poll_log_and_report_failures(stack):
    for function in stack.functions.values():
        needs = list(needs_of_lambda(stack.template, function.properties))
        assert len(needs) >= 2
        assert [need for need in needs if not function.role.allows(need)] == []


def test_no_role_grants_anything_that_its_function_does_not_use():
    parameters = {"WebhookUrl": "https://hooks.example.com/billcap"}
    with local_stack(at("2026-03-05T10:00"), parameters) as stack:
        stack.backend.webhook._http.request = lambda *_, **__: HTTPResponse(BytesIO(), status=204)
        assert all(function.role.unused() for function in stack.functions.values())
        stack.invoke = partial(invoke_cold, stack, stack.invoke)
        use_everything(stack)
        unused = {}
        for name, function in stack.functions.items():
            for need in needs_of_lambda(stack.template, function.properties):
                function.role.allows(need)
            unused[name] = function.role.unused()
    assert unused == {name: set() for name in unused}


def invoke_cold(stack, invoke, function, event):
    """Here the functions share one cache, which would hide what each needs in order to fill it."""
    stack.backend.configs = ConfigStore(stack.backend.table)
    return invoke(function, event)


def ask_as_the_network(api):
    api.get("/commands")
    session = {
        "Calling-Station-Id": LINE,
        "Acct-Session-Id": "1",
        "Acct-Status-Type": "Stop",
        "Acct-Input-Octets": 1,
    }
    posted = {name: {"value": [value]} for name, value in session.items()}
    assert api.request("POST", "/radius/accounting", posted, feed="beta").status == 204

    # A grant can be the first to find that midnight has taken a line off a list.
    api.ok("POST", "/lines", {"id": "pbx", "tariff": "t", "limits": {"fraud-guard": 10}})
    api.use(call("near", 9, "pbx"))
    api.stack.set_clock(now() + timedelta(days=1))
    api.ok("POST", "/lines/pbx/grants", {"id": "a", "kind": "call", "to": "02079460123", "want": 1})


def fetch_a_file(api):
    api.ok("PUT", "/configuration", CONFIGURATION | {"feeds": {"beta": {"fetch": SOURCE}}})
    with pretend_server(api.stack) as server:
        server.put("a.jsonl", jsonl(call("fetched", 1)))
        api.ok("POST", "/feeds/beta/test")
        ticks(api.stack, 2)
    api.ok("PUT", "/configuration", CONFIGURATION)


def join_an_account_that_has_a_limit(api):
    api.ok("POST", "/accounts", {"id": "bolt", "limits": {"bill-limit": 30}})
    api.ok("POST", "/lines", {"id": "desk", "tariff": "t", "account": "bolt"})


def use_everything(stack):
    api, backend = Client.with_key(stack, "admin"), stack.backend
    api.set_up()
    api.ok("PATCH", f"/lines/{LINE}", {"email": "ann@example.com"})
    api.use(call("near", 9))
    api.act("set-limit", name="spend-cap", amount=50)  # which takes it off a list
    api.ok("POST", "/feeds/default/files", jsonl(call("past", 50), call("x", 1, "nobody")))
    api.act("set-limit", name="fraud-guard", amount=1)
    api.use(call("latches", 1, start=now().isoformat()))
    api.act("remove-limit", name="fraud-guard")
    ask_as_the_network(api)
    fetch_a_file(api)
    join_an_account_that_has_a_limit(api)
    reject, *_ = api.get("/rejects")["items"]
    api.ok("POST", "/rejects/retry", {"id": reject["id"]})
    api.ok("POST", "/rejects/retry", {"all": True})
    api.ok("POST", "/rejects/discard", {"id": reject["id"]})
    api.ok("POST", f"/imports/{api.use(call('withdrawn', 1))}/withdrawal")

    stack.drop_file("deleted.jsonl", b"{}")
    stack.triggers["File"].poll(lambda function, event: (False, None))  # to come again later
    (version,) = backend.clients.s3.list_object_versions(
        Bucket=backend.settings.inbox, Prefix="deleted"
    )["Versions"]
    backend.clients.s3.delete_object(
        Bucket=backend.settings.inbox, Key=version["Key"], VersionId=version["VersionId"]
    )

    act(backend, LINE, read_action({"action": "credit", "amount": 1}), "operator")
    stack.triggers["Outbox"].take()  # the stream loses it, so it is swept
    stack.advance_to(now() + timedelta(days=40))

    api.ok("PUT", "/configuration", CONFIGURATION | {"retention": {"days": 30}})
    stack.advance_to(now() + timedelta(hours=2))
