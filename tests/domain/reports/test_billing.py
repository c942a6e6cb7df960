from collections import Counter
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from billcap.aws.codec import decode, encode
from billcap.domain.reports.billing import (
    Months,
    Owed,
    months_for,
    owed_by_line,
    periods_before,
    postings,
)
from billcap.domain.reports.statements import statement
from billcap.domain.values.errors import Refused
from billcap.domain.values.money import MICROS
from tests.domain.histories import Player, histories
from tests.domain.support import a_line, call

FEBRUARY, MARCH, APRIL, MAY = (date(2026, month, 1) for month in (2, 3, 4, 5))


class Biller:
    """Runs for one line, which keep what they have billed as the store does."""

    def __init__(self, line):
        self.line, self.last, self.billed = line, None, None

    def run(self, month):
        draft = self.line.view()
        self.last = months_for(month, self.last, draft.today)
        standing = list(owed_by_line(draft, periods_before(draft, self.last.end)))
        found = list(postings(None, standing, self.billed, self.last))
        self.billed = decode(list[Owed], encode(standing))
        return found

    def words(self, month):
        return [
            f"{p.kind} {p.owed.period} {p.owed.account} {Decimal(p.owed.total) / MICROS}"
            for p in self.run(month)
        ]


def as_they_stand(line, end):
    """By payer, from the statements that customers see."""
    sums, draft = Counter(), line.view()
    for whole in (statement(draft, each) for each in draft.periods() if each.first_day < end):
        sums[whole.account, "total"] += whole.rounded.total * MICROS
        sums[whole.account, "vat"] += (whole.rounded.vat or 0) * MICROS
    return sums


@settings(max_examples=30)
@given(histories, st.randoms(use_true_random=True))
def test_over_any_runs_what_is_billed_is_what_the_statements_now_come_to(history, dice):
    tariff, listing, steps = history
    player = Player(tariff | {"vat_percent": "17.5"}, listing)
    line, biller, billed = player.line, Biller(player.line), Counter()
    for step in steps:
        player.take(*step)
        if dice.random() < 0.2:
            line.relist(account=dice.choice(["acme", "bolt"]))
        if dice.random() < 0.5:
            continue
        if biller.last is None:
            month = dice.choice([FEBRUARY, MARCH])
            billed = as_they_stand(line, month)  # elsewhere
        else:
            due = [m for m in (biller.last.this, biller.last.end) if m <= line.view().today]
            month = dice.choice(due)
        for posting in biller.run(month):
            billed[posting.owed.account, "total"] += posting.owed.total
            billed[posting.owed.account, "vat"] += posting.owed.vat
        assert billed == as_they_stand(line, biller.last.end)
        assert biller.run(month) == []


def test_late_usage_is_one_adjustment_in_the_next_run_and_in_none_after_it():
    line = a_line(rental=10)
    biller = Biller(line)
    line.sleep_until("2026-04-10")
    assert biller.words(MARCH) == ["charge 2026-03-01 None 10"]
    line.use(call(minutes=3, start="2026-03-20T10:00Z"))
    line.sleep_until("2026-06-10")
    assert biller.words(APRIL) == ["adjustment 2026-03-01 None 3", "charge 2026-04-01 None 10"]
    assert biller.words(MAY) == ["charge 2026-05-01 None 10"]


def test_a_period_that_moves_after_it_is_billed_is_taken_back_from_the_old_account():
    line = a_line(rental=10, account="acme")
    biller = Biller(line)
    biller.run(MARCH)
    line.relist(account="bolt")
    assert biller.words(MARCH) == [
        "adjustment 2026-03-01 bolt 10",
        "adjustment 2026-03-01 acme -10",
    ]


def test_a_period_is_billed_in_the_month_in_which_it_begins():
    short = a_line(rental=28, start="2026-03-08", cycle_day=15, at="2026-05-20")
    assert Biller(short).words(MARCH) == ["charge 2026-03-08 None 7", "charge 2026-03-15 None 28"]

    long = Biller(a_line(start="2026-03-20", first_period_ends="2026-05-01", at="2026-05-20"))
    assert [len(long.run(month)) for month in (MARCH, APRIL, MAY)] == [1, 0, 1]


def test_a_period_that_had_not_begun_at_its_months_run_is_an_adjustment_in_the_next():
    line = a_line(rental=10, start="2026-02-15", cycle_day=15)
    biller = Biller(line)
    assert biller.words(MARCH) == []
    line.sleep_until("2026-04-10")
    assert biller.words(APRIL) == ["adjustment 2026-03-15 None 10"]


def test_months_before_the_first_run_are_billed_only_for_what_changes_afterwards():
    line = a_line(rental=10, start="2025-11-01")
    biller = Biller(line)
    assert biller.words(MARCH) == ["charge 2026-03-01 None 10"]
    line.use(call(minutes=2, start="2026-01-20T10:00Z"))
    assert biller.words(MARCH) == ["adjustment 2026-01-01 None 2"]


@pytest.mark.parametrize(
    ("month", "why"),
    [
        (date(2026, 1, 1), "2026-02 has been billed, so 2026-01 cannot be now"),
        (APRIL, "2026-03 has not been billed; run it first"),
        (MAY, "2026-05 has not begun"),
    ],
)
def test_a_month_out_of_order_is_refused(month, why):
    with pytest.raises(Refused, match=why):
        months_for(month, Months(FEBRUARY, FEBRUARY), date(2026, 4, 30))
