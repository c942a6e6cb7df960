import json
import re
from datetime import UTC, datetime, timedelta

from billcap.local.emulator.stack import local_stack
from billcap.local.emulator.template import STACK, Template
from tests.infra.alarms import metrics_of
from tests.infra.support import declared, page
from tests.services.fetching.support import ticks
from tests.services.support import ANN, POUND_A_MINUTE, Operator, call, capped

ALARMS = declared("AWS::CloudWatch::Alarm")
WIDGETS = json.loads(declared("AWS::CloudWatch::Dashboard")["Dashboard"]["DashboardBody"])[
    "widgets"
]
METRICS = [(alarm, metric) for alarm in ALARMS.values() for metric in metrics_of(alarm)]
OWN = [(alarm, metric) for alarm, metric in METRICS if metric["Namespace"] == "Billcap"]
START = datetime(2026, 3, 5, 10, tzinfo=UTC)
WATCHED_FEED = POUND_A_MINUTE + '[feeds.switch]\nsilent_after = "1h"\n'
WITH_NO_SECRET = 'fetch = { protocol = "ftps", host = "127.0.0.1", user = "billcap" }\n'


def short_name(alarm):
    return alarm["AlarmName"].removeprefix(f"{STACK}-")


def watched(name):
    metrics = (metric for _, metric in METRICS if metric["MetricName"] == name)
    return {dimension["Value"] for metric in metrics for dimension in metric["Dimensions"]}


def past_their_thresholds(metrics):
    """Of the alarms on Billcap's own metrics, taking all that was emitted as one period."""
    found = set()
    for alarm, metric in OWN:
        excess = metrics.get(metric["MetricName"], 0) - alarm["Threshold"]
        sign = {"GreaterThanThreshold": 1, "LessThanThreshold": -1}[alarm["ComparisonOperator"]]
        if excess * sign > 0:
            found.add(short_name(alarm))
    return found


def refusing_bars_and_texts(each):
    if "PhoneNumber" in each.params or "MessageGroupId" in each.params:
        raise each.error("ServiceUnavailable", "down")
    return each.send()


def test_a_good_day_raises_no_alarm_once_the_schedule_has_run(stack):
    operator = Operator(stack, lines=[capped(sms=ANN)])
    operator.send(call("a", 11))
    assert past_their_thresholds(stack.cloudwatch.metrics) == {"schedule-stopped"}
    stack.advance_to(datetime(2026, 4, 1, tzinfo=UTC))
    assert past_their_thresholds(stack.cloudwatch.metrics) == set()


def test_on_a_bad_day_the_handlers_emit_every_metric_that_is_alarmed_on_or_drawn():
    with local_stack(START, strict=False) as stack:
        operator = Operator(stack, WATCHED_FEED + WITH_NO_SECRET, [capped(sms=ANN)])
        stack.calls.send = refusing_bars_and_texts
        operator.send(call("a", 12), call("a", 12), call("b", line="+447700900999"))
        operator.send(call("a", 11, revision=1), call("unanswered", 0))
        operator.drop("switch/photo.csv", b"\x89PNG\r\n\x1a\n\0\0\0")
        stack.backend.queues.send(stack.backend.settings.work_queue, ["not a job"])
        ticks(stack, 4)
        stack.set_clock(START + timedelta(hours=2))
        stack.advance_to(START + timedelta(hours=2))
        emitted = stack.cloudwatch.metrics

    own = {short_name(alarm) for alarm, _ in OWN}
    assert past_their_thresholds(emitted) == own - {"schedule-stopped"}
    lines = [line for widget in WIDGETS for line in widget["properties"].get("metrics", [])]
    assert {line[1] for line in lines if line[0] == "Billcap"} <= emitted.keys()


def test_billcaps_own_metrics_are_read_by_the_stacks_name_alone():
    own = [metric["Dimensions"] for _, metric in OWN]
    assert own == [[{"Name": "service", "Value": STACK}]] * len(own)


def test_every_alarm_goes_to_the_alarms_own_topic_and_is_on_the_dashboard():
    template = Template()
    topics = {topic for each in ALARMS.values() for topic in each["AlarmActions"]}
    assert topics == {template.ref("AlarmTopic")}
    (board,) = (widget["properties"] for widget in WIDGETS if widget["type"] == "alarm")
    assert board["alarms"] == [template.arn_of(name) for name in ALARMS]


def test_only_the_schedules_alarm_takes_silence_for_trouble():
    wary = [each for each in ALARMS.values() if each["TreatMissingData"] == "breaching"]
    assert list(map(short_name, wary)) == ["schedule-stopped"]


def test_every_queue_and_function_is_watched():
    template = Template()
    queues = {template.name_of(name) for name in declared("AWS::SQS::Queue")}
    dead = {name for name in queues if name.endswith("DeadLetters")}
    assert watched("ApproximateNumberOfMessagesVisible") == dead
    assert watched("ApproximateAgeOfOldestMessage") == queues - dead

    # The API's function answers its own errors, so they are counted at the gateway.
    functions = declared("AWS::Serverless::Function").keys() - {"Api"}
    assert watched("Errors") == {template.ref(name) for name in functions}
    assert watched("Throttles") == {template.ref(name) for name in (*functions, "Api")}
    assert watched("5xx") == {template.ref("HttpApi")}


def test_the_runbook_has_a_section_for_each_alarm_and_for_no_other():
    sections = re.findall(r"^### (.+)$", page("runbook.md"), re.MULTILINE)
    assert sorted(sections) == sorted(map(short_name, ALARMS.values()))
