"""Commitments, notice, ending a line, accounts and persistent roaming."""

from datetime import date, timedelta

import pytest

from billcap.domain.account.rules import check_account
from billcap.domain.line.billing.termination import months_until, quote_termination
from billcap.domain.values.errors import Invalid, Refused
from tests.domain.support import AT_ONE, LANDLINE, a_line, call, data, moment

COMMITTED = {"at": "2026-02-08T10:00", "start": "2025-10-01", "term_months": 12, "rental": 15}


def quote(line, on=None, waive_notice=False):
    found = quote_termination(line.view(), on and date.fromisoformat(on), waive_notice).as_json()
    return found["ends_on"], found["months_left"], found["charge"]


def test_the_termination_charge_is_the_rental_for_the_months_left_after_the_notice():
    assert quote(a_line(**COMMITTED)) == ("2026-03-10", 7, "100.645161")


@pytest.mark.parametrize(
    ("ends", "term_ends", "months"),
    [
        ("2026-03-01", "2026-10-01", 7),
        ("2026-02-28", "2026-10-01", 8),
        ("2026-09-30", "2026-10-01", 1),
        ("2026-01-31", "2026-02-28", 1),
        ("2026-10-01", "2026-10-01", 0),
        ("2026-12-05", "2026-10-20", 0),
    ],
)
def test_a_part_month_counts_whole(ends, term_ends, months):
    assert months_until(date.fromisoformat(ends), date.fromisoformat(term_ends), 1) == months


def test_a_rolling_line_needs_30_days_notice_and_pays_no_charge():
    line = a_line(AT_ONE | {"notice_days": 90}, rental=15)
    assert quote(line) == ("2026-04-04", 0, "0.00")
    with pytest.raises(Invalid, match="cannot end before 2026-04-04, with 30 days' notice"):
        line.do("end-line", on="2026-04-03")


def test_a_committed_lines_notice_is_a_tariff_setting_that_an_operator_can_waive():
    line = a_line(AT_ONE | {"notice_days": 90}, **COMMITTED)
    assert quote(line) == ("2026-05-09", 5, "71.129032")
    assert quote(line, waive_notice=True) == ("2026-02-09", 8, "115.714285")


def test_a_line_cannot_end_before_usage_that_it_has_counted():
    line = a_line()
    line.use(call(1, start="2026-03-06T09:00"))
    assert quote(line, waive_notice=True)[0] == "2026-03-07"


def test_the_last_statement_has_the_termination_charge_and_rental_up_to_the_end():
    line = a_line(**COMMITTED | {"rental": 31})
    line.do("end-line")
    line.wait_until("2026-06-01")
    assert line.period("2026-02-01").fees == "0.00"
    assert [(row["name"], row["amount"]) for row in line.statement().rows] == [
        *(("t", "9.00"), ("early termination", "208.00"))
    ]


def test_an_ended_line_is_barred_and_takes_only_usage_from_before_its_end():
    line = a_line(**COMMITTED)
    line.do("end-line")
    assert line.wait_until("2026-03-11").events == ["line-ended"]
    assert line.commands[-1].ended
    assert (line.allows(to=LANDLINE), line.allows(to="999")) == (False, True)
    step = line.use(call(1, start="2026-03-09T23:59:59"), call(1, start="2026-03-10T00:00"))
    assert step.outcomes == ["counted", "rejected"]


def test_an_ended_line_can_be_read_and_credited_but_not_changed():
    line = a_line()
    line.use(call(3))
    line.do("end-line")
    line.wait_until("2028-01-01")
    assert (line.period("2026-03-01").rated, line.state.due) == ("3.00", None)
    assert line.error_of("credit", amount=1) is None
    assert line.error_of("set-limit", "spend-cap", 10) == line.error_of("keep-line") == "invalid"


def test_notice_is_given_once_and_can_be_withdrawn():
    line = a_line(**COMMITTED)
    assert line.error_of("keep-line") == "not-found"
    line.do("end-line")
    assert line.error_of("end-line") == "conflict"
    line.do("keep-line")
    assert line.wait_until("2026-03-20").events == []
    assert (line.balance.fees, line.balance.last_day) == ("0.00", "2026-03-31")


def test_a_commitment_can_be_extended_but_not_shortened_or_moved():
    line = a_line(**COMMITTED)
    with pytest.raises(Invalid, match="cannot be shortened or moved to another line"):
        line.relist(term_months=0)
    line.do("change-plan", term_months=24)
    assert quote(line) == ("2026-03-10", 19, "280.645161")


def test_a_tariff_can_need_a_minimum_term():
    tariff = AT_ONE | {"minimum_term_months": 36}
    assert a_line(tariff, term_months=36).report.term_ends_on == "2029-03-01"
    with pytest.raises(Refused, match="minimum_term_months = 36, and term_months is 35"):
        a_line(tariff, term_months=35)


def an_account(tariff, *listings):
    return [
        a_line(tariff, tariffs={"other": AT_ONE}, id=f"line {n}", account="acme", **listing)
        for n, listing in enumerate(listings, 1)
    ]


def refusal_of(lines, joining=("t",)):
    try:
        check_account([line.state for line in lines], joining, lines[0].view().rulebook)
    except Refused as refusal:
        return str(refusal)
    return None


def test_an_account_needs_its_minimum_of_lines_on_any_tariff():
    lines = an_account(AT_ONE | {"minimum_lines": 3}, {}, {}, {})
    lines[2].relist(tariff="other")
    assert refusal_of(lines) is None
    assert refusal_of(lines[:2]) == "tariff 't' has minimum_lines = 3, and account 'acme' has 2"


def test_an_ended_line_does_not_make_up_the_minimum_and_may_leave_too_few():
    lines = an_account(AT_ONE | {"minimum_lines": 2}, {}, {})
    lines[1].do("end-line")
    lines[1].wait_until("2026-05-01")
    assert "minimum_lines" in refusal_of(lines)
    assert refusal_of(lines, joining=()) is None


def test_an_all_or_none_option_is_on_every_line_of_an_account_or_on_none():
    tariff = AT_ONE | {"options": {"unlimited": {"all_or_none": True}}}
    has_it = {"options": ["unlimited"]}
    assert refusal_of(an_account(tariff, has_it, has_it | {"term_months": 24})) is None
    assert refusal_of(an_account(tariff, {}, {})) is None
    assert refusal_of(an_account(tariff, has_it, {})) == (
        "option 'unlimited' is all_or_none, and in account 'acme' line 2 lacks it"
    )


def abroad(first_day, days):
    starts = (moment(f"{first_day}T09:00") + timedelta(days=n) for n in range(days))
    return [data(bytes=1, visited="ES", start=start) for start in starts]


def test_roaming_on_more_than_half_the_days_of_four_months_is_reported_once_a_period():
    line = a_line(at="2026-04-30T12:00", start="2025-12-01")  # 121 days from 31 December
    assert "persistent-roaming" not in line.use(*abroad("2025-12-01", 30)).events
    assert "persistent-roaming" not in line.use(*abroad("2026-02-01", 60)).events
    event = line.use(*abroad("2026-04-10", 1)).event("persistent-roaming")
    assert (event.days, event.of_days) == (61, 121)
    assert line.use(*abroad("2026-04-11", 1)).events == []
    line.wait_until("2026-05-01T12:00")
    assert line.use(*abroad("2026-05-01", 1)).events == ["persistent-roaming"]
    assert (line.bars, line.report.next_plan) == ([], None)


def test_what_counts_as_persistent_roaming_is_a_tariff_setting():
    line = a_line(AT_ONE | {"persistent_roaming": {"months": 1, "percent": 10}})
    assert line.use(*abroad("2026-03-01", 2)).events == []
    assert line.use(*abroad("2026-03-03", 1)).events == ["persistent-roaming"]
