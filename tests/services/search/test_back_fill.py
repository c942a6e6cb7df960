from datetime import timedelta

from billcap.aws.items import Item
from billcap.aws.stores.chore_store import BACK_FILL, ChoreStore
from billcap.local.emulator.stack import local_stack
from billcap.services.backend import now
from billcap.services.lines.views import view_line
from billcap.services.search import back_fill
from billcap.services.search.line_rejects import rejects_of_line
from billcap.services.upkeep.loading import load
from tests.services.search.test_words import found
from tests.services.support import Operator, at, call, line
from tests.services.upkeep.support import export_to
from tests.services.upkeep.test_stored_formats import CARRYING, api  # noqa: F401
from tests.web.api.support import LINE

UNKNOWN = "+447700900003"  # has a reject in format-1.json


def reasons(backend):
    rejects, _ = rejects_of_line(backend, view_line(backend, UNKNOWN).state, None, 25)
    return [reject.reason for reject in rejects]


def test_the_first_search_after_an_upgrade_finds_what_the_release_stored(api):  # noqa: F811
    assert [each["id"] for each in api.every("/lines", search="900002")] == [CARRYING]
    assert LINE in [each["id"] for each in api.every("/lines", search="ACM")]
    assert not back_fill.is_back_filling(api.stack.backend)


def test_the_schedule_indexes_what_the_release_stored_a_page_at_a_time(api, monkeypatch):  # noqa: F811
    monkeypatch.setattr(back_fill, "_PER_JOB", 1)
    stack, backend = api.stack, api.stack.backend
    api.ok("POST", "/lines", {"id": UNKNOWN, "tariff": "t"})
    assert reasons(backend) == []

    stack._schedules[-1].fire()
    stack.advance_to(now() + timedelta(hours=1))

    assert ChoreStore(backend.table).get(BACK_FILL).not_before is None
    assert reasons(backend) == [f"there is no line '{UNKNOWN}'"]
    assert (found(backend, "900002"), found(backend, "900001")) == ([CARRYING], [LINE])
    assert stack.cloudwatch.faults == []


def test_a_stack_that_began_with_the_indexes_has_nothing_to_fill(stack):
    assert found(Operator(stack, lines=[line()]).backend, "900001")
    assert not [item for item in Item.scan() if item.pk == "chores"]


def test_the_indexes_come_through_an_export(tmp_path):
    with local_stack(at("2026-03-05T10:00")) as stack:
        ops = Operator(stack)
        ops.send([call("a", line=UNKNOWN)])
        ops.list(line(UNKNOWN, account="Harper Plumbing", email="ann@example.com"))
        folder = export_to(tmp_path, stack)
    with local_stack(at("2026-03-05T11:00")) as stack:
        load(stack.backend, folder)
        for search in ("plumbing", "ann", "900003"):
            assert found(stack.backend, search) == [UNKNOWN]
        assert reasons(stack.backend) == [f"there is no line '{UNKNOWN}'"]
