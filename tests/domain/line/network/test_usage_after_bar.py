from functools import partial
from itertools import permutations

import pytest
from msgspec import json
from msgspec.structs import replace

from billcap.domain.line.network.ticking import RowId, tick
from billcap.domain.reports.audit import recompute
from billcap.domain.reports.worklist import work_row
from tests.domain.support import LANDLINE, MOBILE, PREMIUM, a_line, call, data, sms, void

RAISED = ["usage-after-bar spend-cap"]
BUNDLE = {
    "customer_service": ["02079460999"],
    "allowances": [{"name": "minutes", "amount": "10min", "kinds": ["call"], "to": ["mobile"]}],
    "rates": [{"to": ["freephone"], "price": 0}, {"direction": "any", "price": 1}],
    "daily_fees": [{"roaming": True, "price": 2}],
}


def barred(limit="spend-cap", tariff=BUNDLE, **settings):
    """At 10:00, and it is now noon."""
    line = a_line(tariff, limits={limit: 10}, **settings)
    assert f"bar-placed {limit}" in line.use(call(11)).events
    line.wait_until("2026-03-05T12:00")
    return line


def row(line):
    is_listed = "usage-after-bar" in line.state.waiting()
    return work_row(line.state, "usage-after-bar", "GBP") if is_listed else None


def tick_off(line, shown):
    return line.change(partial(tick, row=RowId.read(shown.id), by="sam"))


def test_it_is_raised_once_for_a_bar_and_its_cost_goes_on_growing():
    line = barred()
    event = line.use(call(2, id="a")).event("usage-after-bar")
    assert (event.records, event.rated, event.waived) == (1, "2.00", "2.00")
    assert event.sent_at == "2026-03-05T10:00:00Z"
    assert line.use(call(2, id="a"), call(3, to=PREMIUM)).events == []
    assert row(line).cost == "2 records after the bar cost £5.00, of which £2.00 was waived"


@pytest.mark.parametrize(
    ("within", "start", "events"),
    [(None, "11:00:00", []), (None, "11:00:01", RAISED), ("5min", "10:05:01", RAISED)],
)
def test_the_network_has_a_settable_time_to_apply_it(within, start, events):
    line = barred(network={"apply_within": within} if within else None)
    assert line.use(call(1, start=f"2026-03-05T{start}Z")).events == events


@pytest.mark.parametrize("limit", ["spend-cap", "bill-limit", "credit-limit"])
@pytest.mark.parametrize("standing", [None, "roaming", "information-services"])
def test_it_is_raised_by_exactly_what_permission_refuses(limit, standing):
    numbers = ["999", "116123", "02079460999", "08081570000", MOBILE, LANDLINE]
    records = [call(1, to=to, **where) for to in numbers for where in ({}, {"visited": "FR"})]
    records += [call(1, direction="in"), call(1, direction="in", visited="FR")]
    for record in [*records, sms("81234"), data(1)]:
        line = a_line(BUNDLE, limits={limit: 10})
        line.use(call(11))
        if standing:
            line.do("place-bar", standing)
        line.wait_until("2026-03-05T12:00")
        is_allowed = line.allows(
            **{k: v for k, v in record.items() if k not in ("seconds", "bytes")}
        )
        assert line.use(record).outcomes == ["counted"]
        assert (row(line) is None) == is_allowed, record


def test_an_allowance_is_let_through_until_the_network_has_had_time_to_hear_that_it_ran_out():
    line = barred("bill-limit")
    assert line.use(call(10, to=MOBILE), call(1, to=MOBILE)).events == []
    line.wait_until("2026-03-05T15:00")
    assert line.use(call(1, to=MOBILE, start="2026-03-05T12:59:00Z")).events == []
    assert line.use(call(1, to=MOBILE)).events == ["usage-after-bar bill-limit"]


def test_late_usage_is_judged_by_whether_the_bar_stood_at_its_start():
    line = barred()
    line.do("lift-bar", "spend-cap")
    line.wait_until("2026-03-05T15:00")
    assert line.use(call(1, start="2026-03-05T12:00:00Z")).events == []
    assert line.use(call(1, start="2026-03-05T11:59:00Z")).events == RAISED
    assert row(line).steps[0].endswith("did not hold; it has since been lifted")


def test_a_bar_ends_with_its_month_however_late_the_schedule_is():
    line = barred()
    line.sleep_until("2026-04-02")
    assert line.use(call(1, start="2026-03-31T23:00:00Z")).events == ["bar-lifted spend-cap"]
    assert line.use(call(1, start="2026-03-31T22:59:00Z")).events == RAISED


def test_a_day_limits_bar_ends_at_midnight_however_late_the_schedule_is():
    line = barred("daily", defining={"daily": {"window": "day", "bars": ["outgoing"]}})
    line.sleep_until("2026-03-06T09:00")
    assert line.use(call(1, start="2026-03-06T00:00:00Z")).events == ["bar-lifted daily"]
    assert line.use(call(1, start="2026-03-05T23:59:00Z")).events == ["usage-after-bar daily"]


def test_a_standing_bar_is_one_bar_across_months_and_another_once_placed_again():
    line = a_line()
    line.do("place-bar", "data")
    line.sleep_until("2026-06-10")
    assert (
        line.use(call(1), data(1, start="2026-04-09T10:00:00Z")).events[0] == "usage-after-bar data"
    )
    assert line.use(data(2)).events == []
    assert row(line).cost == "2 records after the bar cost £3.00, of which none was waived"
    line.do("lift-bar", "data")
    line.do("place-bar", "data")
    line.wait_until("2026-06-11")
    assert line.use(data(1)).events == ["usage-after-bar data"]
    assert [each.records for each in row(line).usage] == [2, 1]


def test_corrections_and_withdrawals_change_the_cost_and_never_raise_it_again():
    line, start = barred(), "2026-03-05T11:30:00Z"
    line.use(call(5, id="a", start=start))
    line.use(call(1), delivery="file")
    line.use(call(2, id="a", start=start))
    assert row(line).cost == "2 records after the bar cost £3.00, of which all was waived"
    line.withdraw("file")
    assert row(line).usage[0].rated == 2_000_000
    line.use(void("a", start=start))
    assert row(line) is None
    assert line.use(call(1)).events == []
    assert row(line).usage[0].records == 1


def test_a_tick_covers_only_what_was_shown_and_more_usage_brings_the_row_back():
    line = barred()
    line.use(call(1))
    shown = row(line)
    line.use(call(1))
    assert tick_off(line, shown).events == []
    checked = tick_off(line, row(line)).event("usage-after-bar-checked")
    assert (checked.by, checked.rated, row(line)) == ("sam", "2.00", None)
    assert line.use(call(1), delivery="file").events == []
    assert row(line).usage[0].records == 3
    line.withdraw("file")
    assert row(line) is None


def test_a_bar_from_before_an_upgrade_is_watched_from_when_its_command_was_sent():
    line = barred()
    line.state.period.spells = ()
    assert line.use(call(1)).event("usage-after-bar").sent_at == "2026-03-05T10:00:00Z"


def test_a_bar_that_keeps_coming_and_going_does_not_swell_the_head():
    line = a_line()
    for _ in range(70):
        line.do("place-bar", "data")
        line.do("lift-bar", "data")
    assert (len(line.state.period.spells), len(line.state.network.may_hold)) == (64, 2)


def test_a_line_with_no_bar_stores_nothing_for_this():
    line = barred()
    line.wait_until("2026-04-05")
    line.change(partial(tick, row=RowId("command", 2, line.state.key), by="sam"))
    line.use(call(1))
    stored = json.encode(line.state).decode()
    assert not [name for name in ("spells", "after_bar", "leaks", "may_hold") if name in stored]


def reading(gb, start, **fields):
    return data(gb, id="s", start=f"2026-{start}Z", running=True, **fields)


def leaked(line):
    """In pounds, once each period's has been seen to be what the ledger gives."""
    draft = line.view()
    for period in draft.periods():
        draft.refold(again := replace(period))
        assert again.balance.after_bar == period.balance.after_bar
    assert recompute(line.view()) == {}
    return sum(leak.cost.rated for leak in line.state.leaks) / 1_000_000


@pytest.mark.parametrize(
    ("totals", "pounds"),
    [
        ({"03-05T11:30": 4}, 0),
        ({"03-06T10:59": 4}, 0),
        ({"03-06T11:01": 4}, 4),
        ({"03-05T09:00": 1, "03-05T10:59": 2, "03-05T11:30": 4}, 0),
        ({"03-05T09:00": 1, "03-05T11:00": 2, "03-05T11:30": 5}, 3),
        ({"03-04T09:00": 1, "03-05T11:30": 1, "03-06T09:00": 3}, 2),
        ({"03-05T11:30": 1, "03-31T09:00": 3, "04-01T09:00": 7}, 2),
    ],
)
def test_a_reading_leaks_only_what_is_known_to_follow_the_grace_in_any_order(totals, pounds):
    for order in permutations(totals):
        line = barred()
        line.wait_until("2026-04-02")
        events = [each for at in order for each in line.use(reading(totals[at], at)).events]
        assert (leaked(line), events.count(RAISED[0])) == (pounds, bool(pounds))


@pytest.mark.parametrize("undoing", ["void", "withdrawal"])
def test_a_leak_comes_and_goes_with_the_reading_a_month_before_that_proves_it(undoing):
    line = a_line()
    line.do("place-bar", "data")
    line.wait_until("2026-04-09")
    line.use(reading(1, "03-04T09:00"), reading(3, "04-08T09:00"))
    assert leaked(line) == 0
    assert line.use(reading(1, "03-20T09:00"), delivery="file").events == ["usage-after-bar data"]
    assert leaked(line) == 2
    if undoing == "void":
        line.use(void("s", start="2026-03-20T09:00Z"))
    else:
        line.withdraw("file")
    assert (leaked(line), row(line)) == (0, None)


def test_a_void_that_comes_first_proves_nothing_of_a_session():
    line = barred()
    line.use(void("s", start="2026-03-05T11:30Z", running=True))
    assert line.use(reading(2, "03-05T11:45")).events == []
    assert leaked(line) == 0
