from functools import partial

from billcap.domain.line.bars import acknowledge_command
from billcap.domain.line.life.restoring import renumber
from billcap.domain.line.network.ticking import RowId, tick
from billcap.domain.line.state import Command
from billcap.domain.reports.instructions import kept_usable
from billcap.domain.reports.worklist import work_row
from tests.domain.support import MOBILE, a_line, call, moment

BAR = "Bar outgoing calls, texts and data"
FORWARDINGS = (
    "call forwarding of all calls (21), on no answer (61), when unreachable (62) and when busy (67)"
)
BUNDLE = {
    "customer_service": ["02079460999"],
    "allowances": [{"name": "minutes", "amount": "10min", "to": ["mobile"]}],
    "rates": [{"price": 1}],
}


def row(line):
    return work_row(line.state, "command", "GBP") if "command" in line.state.waiting() else None


def apply(line, sequence=None):
    line.change(partial(acknowledge_command, sequence=sequence or line.state.network.sequence))


def tick_off(line, sequence):
    line.change(partial(tick, row=RowId("command", sequence, line.state.key), by="sam"))


def test_a_row_says_only_what_differs_from_what_was_last_applied():
    line = a_line()
    line.do("place-bar", "roaming")
    assert (row(line).action, row(line).steps) == ("bar", ["Bar roaming"])
    apply(line)
    assert row(line) is None
    line.do("place-bar", "outgoing")
    assert row(line).steps == [BAR]
    assert row(line).keep_usable[2] == "incoming calls and texts at home"
    line.do("lift-bar", "roaming")
    assert (row(line).action, row(line).steps) == (
        "change",
        [f"{BAR}, if that bar is not in place", "Lift the roaming bar"],
    )


def test_a_bar_that_is_lifted_before_it_is_ticked_off_may_still_have_been_applied():
    line = a_line()
    line.do("place-bar", "outgoing")
    line.wait_until("2026-03-05T11:00")
    line.do("lift-bar", "outgoing")
    assert row(line).steps == ["Lift the outgoing bar, if it is in place"]
    assert (row(line).action, row(line).since) == ("lift", moment("2026-03-05T10:00"))
    apply(line, 1)
    assert row(line).steps == ["Lift the outgoing bar"]
    assert row(line).since == moment("2026-03-05T11:00")


def test_customer_service_is_named_with_no_brackets_where_it_has_no_numbers():
    assert kept_usable(Command(let_through={"outgoing": ["customer-service"]})) == [
        "customer service"
    ]


def test_it_names_forwardings_and_what_must_stay_usable():
    line = a_line(BUNDLE, limits={"balance-agreement": 20})
    apply(line)
    line.use(call(21))
    assert row(line).steps == [BAR, f"Suspend {FORWARDINGS}"]
    assert row(line).keep_usable[3:] == [
        "customer service (+442079460999), but not roaming",
        "what the minutes allowance covers, but not roaming",
    ]
    apply(line)
    line.use(call(10, to=MOBILE))
    assert row(line).steps == ["Change what stays usable under the outgoing bar"]
    apply(line)
    line.wait_until("2026-04-02")
    assert row(line).steps == ["Lift the outgoing bar", f"Restore {FORWARDINGS}"]


def test_an_ended_line_is_to_be_ceased():
    line = a_line()
    line.do("end-line", on="2026-03-10", waive_notice=True)
    line.wait_until("2026-03-11")
    assert row(line).action == "cease"
    assert row(line).steps == ["Cease the line, whose contract has ended", BAR, "Bar roaming"]


def test_a_command_that_was_awaited_before_an_upgrade_is_listed_when_it_is_chased():
    line = a_line(network={"acknowledge_within": "30min"})
    line.do("place-bar", "data")
    line.state.network.may_hold, line.state.network.waiting_since = (), None
    line.wait_until("2026-03-05T11:00")
    assert row(line).steps == ["Bar data", "Lift any other bar"]
    apply(line)
    assert row(line) is None


def test_after_a_restore_the_carrier_may_hold_anything_so_every_live_line_is_listed():
    plain, barred, ceased = a_line(), a_line(), a_line()
    barred.do("place-bar", "data")
    ceased.do("end-line", on="2026-03-10", waive_notice=True)
    ceased.wait_until("2026-03-11")
    for line in (barred, ceased):
        apply(line)
    for line in (plain, barred, ceased) * 2:
        line.change(renumber)
    assert row(plain).steps == ["Lift every bar"]
    assert row(barred).steps == ["Bar data, if that bar is not in place", "Lift any other bar"]
    assert (row(ceased), len(barred.state.network.may_hold)) == (None, 2)
    apply(barred)
    assert row(barred) is None


def test_a_row_of_the_stack_that_was_lost_does_not_tick_off_a_restored_lines_bar():
    line = a_line()
    line.do("place-bar", "data")
    line.change(renumber)
    tick_off(line, 2)  # which lifted it, after the time that was restored to
    assert row(line).steps == ["Bar data", "Lift any other bar"]


def test_a_row_that_was_passed_over_long_ago_still_brings_the_line_back():
    line = a_line()
    for lift in (2, 4):
        line.do("place-bar", "data")
        line.do("lift-bar", "data")
        tick_off(line, lift)
    tick_off(line, 1)
    assert row(line).steps == ["Lift every bar"]
