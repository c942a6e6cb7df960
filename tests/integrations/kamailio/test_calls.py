"""The real Kamailio obeys Billcap. These wait for real calls, so they take minutes, mostly idle."""

import time
from contextlib import ExitStack
from decimal import Decimal

import pytest

from tests.integrations.kamailio.exchange import (
    AWAY,
    BUSY,
    LANDLINE,
    PACKAGES,
    STRANGER,
    Exchange,
    SecureCable,
    Trunk,
    configure,
)
from tests.integrations.support import billcap_serving, eventually, require_program

pytestmark = pytest.mark.slow

# For tests that hold a call to its grant: a shared machine can stand still for seconds.
WIDE_MARGIN = {"CUT_EARLY_S": 8}
SHORT_STEPS = {"STEP_S": 20, "ASK_AHEAD_S": 10} | WIDE_MARGIN


@pytest.fixture(scope="module")
def billcap(tmp_path_factory):
    for program in ("kamailio", "sipp"):
        require_program(program, PACKAGES)
    with billcap_serving(tmp_path_factory.mktemp("billcap")) as serving:
        yield serving


@pytest.fixture(scope="module")
def key(billcap):
    return configure(billcap)


@pytest.fixture
def install(billcap, key, tmp_path):
    """Gives a new trunk, and a proxy for it."""
    with ExitStack() as started:

        def install(cap, tariff="by-the-second", key=key, **settings):
            trunk = Trunk(billcap, tariff, cap)
            return trunk, started.enter_context(Exchange(tmp_path, trunk, key, **settings)).start()

        yield install


def assert_reported_truly(trunk, exchange):
    """Each record is the carrier's own measure rounded up, give or take a busy machine's delay."""
    carried = exchange.carried()
    reported = sorted(trunk.reported(len(carried)))
    assert reported == pytest.approx([seconds + 0.5 for seconds in carried], abs=1.5)


def test_twenty_calls_at_once_are_all_cut_or_refused_and_the_bill_keeps_to_the_cap(install):
    trunk, exchange = install("1.00", "by-the-minute", **WIDE_MARGIN)
    trunk.has_talked(seconds=420)
    assert exchange.dial(calls=20) == ["200 cut"] * 3 + ["403"] * 17
    assert_reported_truly(trunk, exchange)
    assert exchange.carried() == pytest.approx([52] * 3, abs=8)
    assert trunk.bill() == "1.00"


def test_a_call_is_prolonged_until_the_cap_is_spent(install):
    trunk, exchange = install("0.50", **SHORT_STEPS)
    assert exchange.dial() == ["200 cut"]
    [seconds] = exchange.carried()
    assert 36 < seconds <= 50  # which took three grants
    assert_reported_truly(trunk, exchange)
    assert Decimal(trunk.bill()) <= Decimal("0.50")


def test_a_call_is_cut_by_the_time_of_its_answer_though_the_timer_began_late(install):
    _, exchange = install("0.30")
    with exchange.dialling() as outcomes:
        eventually(lambda: exchange.sql("SELECT id FROM dialog"), "the call to be answered")
        exchange.sql("UPDATE calls SET answered = answered - 15, ask_again = ask_again - 15")
        assert outcomes() == ["200 cut"]
    assert exchange.carried() == pytest.approx([27 - 15], abs=7)


def test_calls_are_cut_together_and_later_reported_though_the_database_is_locked(install):
    trunk, exchange = install("10", STEP_S=15, ASK_AHEAD_S=-60)
    with exchange.dialling(calls=4) as outcomes:
        refreshed = "SELECT id FROM dialog WHERE caller_cseq = '2'"
        eventually(lambda: len(exchange.sql(refreshed)) == 4, "the calls to be under way")
        with exchange.database_locked():
            assert outcomes() == ["200 cut"] * 4
            time.sleep(7)  # longer than the proxy waits for a lock
    carried = exchange.carried()
    assert max(carried) - min(carried) < 8
    assert_reported_truly(trunk, exchange)


def test_both_ends_of_many_calls_hear_of_the_cut(install):
    trunk, exchange = install("100", STEP_S=5, ASK_AHEAD_S=-60)  # too late to prolong any
    assert exchange.dial(calls=40) == ["200 cut"] * 40
    assert len(exchange.carried()) == len(trunk.reported(40)) == 40


def test_a_call_that_ends_early_is_billed_for_its_length_and_gives_back_the_rest(install):
    trunk, exchange = install("0.60")
    assert exchange.dial(talk_s=3) == ["200 hung-up"]
    assert_reported_truly(trunk, exchange)
    [seconds] = trunk.reported(1)
    assert trunk.could_have(60) == 60 - seconds


def assert_all_given_back(trunk, exchange, seconds):
    exchange.wait_until_all_is_reported()
    eventually(lambda: trunk.could_have(600) == seconds, "the grant to be released")
    assert trunk.bill() == "0.00"


def test_a_call_to_a_busy_number_costs_nothing_and_holds_nothing(install):
    trunk, exchange = install("0.10", "by-the-minute")
    assert exchange.dial(BUSY) == ["486"]
    assert_all_given_back(trunk, exchange, seconds=60)


def test_a_call_holds_one_grant_while_it_rings_and_none_once_it_is_given_up(install):
    trunk, exchange = install("0.20", "by-the-minute")
    with exchange.phone(AWAY) as phone:
        for _ in range(3):  # as a phone repeats itself on a slow network
            phone.request("INVITE")
        assert phone.hears(180)
        assert trunk.could_have(120) == 60
        phone.request("CANCEL")
        assert phone.hears(487)
    assert_all_given_back(trunk, exchange, seconds=120)


def test_a_call_given_up_while_billcap_is_being_asked_is_not_connected(install):
    trunk, exchange = install("0.10", "by-the-minute", BILLCAP_TIMEOUT_S=5, OUTAGE_CALL_S=60)
    with exchange.cable.pulled(silently=True), exchange.phone() as phone:
        phone.request("INVITE")
        eventually(lambda: exchange.sql("SELECT id FROM calls"), "the proxy to ask")
        phone.request("CANCEL")
        assert phone.hears(487)
        eventually(lambda: exchange.sql("SELECT id FROM records"), "the proxy to stop waiting")
    assert_all_given_back(trunk, exchange, seconds=60)
    assert exchange.answered() == 0


def test_a_call_that_could_not_be_cut_is_not_connected(install):
    trunk, exchange = install("0.10", "by-the-minute")
    with exchange.phone() as phone:
        phone.request("INVITE", has_contact=False)
        assert phone.hears(500)
    assert_all_given_back(trunk, exchange, seconds=60)
    assert exchange.answered() == 0


def test_a_grant_too_short_to_cut_in_time_is_given_back(install):
    trunk, exchange = install("0.03")
    assert exchange.dial() == ["403"]
    assert_all_given_back(trunk, exchange, seconds=3)


def test_a_barred_trunk_can_call_only_999_until_the_bar_is_lifted(install):
    trunk, exchange = install("0.10")
    trunk.has_talked(seconds=10)
    assert exchange.dial() == ["403"]
    assert exchange.dial("9990") == ["403"]
    assert exchange.dial("999", talk_s=2) == ["200 hung-up"]
    trunk.act("lift-bar", name="credit-limit")
    assert exchange.dial(talk_s=2) == ["200 hung-up"]


def test_in_an_outage_a_call_is_refused_but_999_is_put_through_and_not_cut(install):
    _, exchange = install("10", STEP_S=4)
    with exchange.cable.pulled():
        assert exchange.dial() == ["503"]
        assert exchange.dial("999", talk_s=6) == ["200 hung-up"]
    assert exchange.answered() == 1


def test_999_does_not_queue_behind_calls_that_wait_for_a_silent_billcap(install):
    _, exchange = install("10", BILLCAP_TIMEOUT_S=15)
    with exchange.cable.pulled(silently=True), exchange.dialling(calls=30) as outcomes:
        eventually(lambda: len(exchange.sql("SELECT id FROM calls")) >= 8, "workers to be waiting")
        assert exchange.dial("999", talk_s=2) == ["200 hung-up"]
        assert exchange.sql("SELECT id FROM calls WHERE ended IS NOT NULL") == []  # still waiting
        assert outcomes() == ["503"] * 30


def test_in_an_outage_a_short_call_may_be_allowed_and_is_reported_even_after_a_restart(install):
    trunk, exchange = install("10", OUTAGE_CALL_S=5)
    with exchange.cable.pulled():
        assert exchange.dial() == ["200 cut"]
        [seconds] = exchange.carried()
        assert 2 < seconds < 13
        eventually(lambda: exchange.sql("SELECT id FROM records"), "the record to be kept")
        exchange.stop_proxy()
        exchange.start_proxy()
        assert trunk.bill() == "0.00"
    assert_reported_truly(trunk, exchange)


def test_a_prolonged_call_keeps_its_deadline_through_a_restart_and_an_outage(install):
    trunk, exchange = install("0.40", **SHORT_STEPS)
    with exchange.dialling() as outcomes:
        prolonged = "SELECT id FROM dialog WHERE timeout > start_time + 20"
        eventually(lambda: exchange.sql(prolonged), "the call to be prolonged")
        with exchange.cable.pulled():
            exchange.stop_proxy()
            exchange.start_proxy()
            assert outcomes() == ["200 cut"]
    [seconds] = exchange.carried()
    assert 24 < seconds <= 40
    assert_reported_truly(trunk, exchange)


def test_a_call_that_a_crash_left_without_a_dialog_is_still_reported(install):
    trunk, exchange = install("10")
    now = time.time()
    exchange.sql(
        "INSERT INTO calls (id, line, dialled, asked, answered, granted_s) "
        f"VALUES ('lost', '{trunk.id}', '02079460123', {now}, {now - 400}, 60)"
    )
    assert trunk.reported(1) == [60]


def test_billcap_is_asked_over_https(billcap, install, tmp_path):
    cable = SecureCable(billcap, tmp_path)
    trunk, exchange = install("10", cable=cable, TRUSTED_CERTIFICATES=f'"{cable.certificate}"')
    assert exchange.dial(talk_s=2) == ["200 hung-up"]
    assert_reported_truly(trunk, exchange)


def test_a_certificate_that_is_not_trusted_is_an_outage(billcap, install, tmp_path):
    _, exchange = install("10", cable=SecureCable(billcap, tmp_path))
    assert exchange.dial() == ["503"]


def test_a_wrong_key_is_not_taken_for_an_outage(install):
    _, exchange = install("10", key="wrong", OUTAGE_CALL_S=60)
    assert exchange.dial() == ["403"]


def test_a_caller_cannot_charge_a_call_to_another_line(billcap, install):
    other = Trunk(billcap, "by-the-second", "10")
    trunk, exchange = install("10")
    assert exchange.dial(talk_s=2, claims=other.id) == ["200 hung-up"]
    assert_reported_truly(trunk, exchange)
    assert other.bill() == "0.00"


def test_two_calls_under_one_call_id_are_kept_apart(install):
    trunk, exchange = install("0.30", "by-the-minute")
    with exchange.phone(AWAY, "same") as first, exchange.phone(LANDLINE, "same") as second:
        first.request("INVITE")
        assert first.hears(180)
        second.request("INVITE")
        granted = "SELECT dialled FROM calls WHERE granted_s > 0 AND ended IS NULL"
        eventually(lambda: len(exchange.sql(granted)) == 2, "the second call's grant")
        assert trunk.could_have(180) == 60
        first.request("CANCEL")
        assert first.hears(487)
        eventually(lambda: exchange.sql(granted) == [(LANDLINE,)], "the first call alone to end")


def test_the_proxy_is_not_an_open_relay(install):
    trunk, exchange = install("10")
    assert exchange.dial(source=STRANGER, claims=trunk.id) == ["403"]
    assert exchange.dial("999", source=STRANGER) == ["403"]
    assert exchange.dial("0207'946") == ["484"]
    with exchange.phone() as phone:
        phone.request("INVITE", to_tag=";tag=of-no-call")
        assert phone.hears(481)
        phone.request("MESSAGE")
        assert phone.hears(405)
    assert exchange.answered() == 0
