import pytest

from billcap.feeds.formats.asterisk import Asterisk, AsteriskCustom
from billcap.feeds.formats.freeswitch import FreeSwitch
from billcap.feeds.rows import Skipped, Usage
from tests.feeds.samples import (
    FREESWITCH,
    as_csv,
    master,
    meaning,
    reasons,
    records,
    rows,
    usage_file,
)

CALL = {
    "line": "07700900001",
    "kind": "call",
    "start": "2026-03-05T09:00:00+00:00",
    "seconds": 61,
    "to": "02079460123",
}


@pytest.mark.parametrize(
    ("layout", "width"),
    [
        *((Asterisk, width) for width in range(16, 22)),
        (AsteriskCustom, 19),
        (FreeSwitch, 13),
        (FreeSwitch, 15),
    ],
)
def test_each_layout_is_recognised_and_gives_the_call(layout, width):
    content = master(layout, {}, width=width)
    assert usage_file(content).format == layout.format
    [record] = records(content)
    assert record == CALL | {"id": record["id"]}


@pytest.mark.parametrize("layout", [Asterisk, AsteriskCustom, FreeSwitch])
def test_the_account_code_outranks_the_caller_and_the_feeds_line_outranks_both(layout):
    content = master(layout, {"accountcode": "acme"})
    assert records(content)[0]["line"] == "acme"
    assert records(content, line="TRUNK-1")[0]["line"] == "TRUNK-1"


def test_a_call_with_no_line_is_rejected():
    assert "set the feed's line" in reasons(master(Asterisk, {"src": ""}))[1]


def test_an_unanswered_asterisk_call_is_skipped_whatever_its_length():
    assert rows(master(Asterisk, {"disposition": "BUSY"})) == [Skipped(1, "not answered: BUSY")]


def test_a_freeswitch_call_with_no_answer_stamp_is_skipped():
    assert rows(master(FreeSwitch, {"answer_stamp": ""})) == [
        Skipped(1, "not answered: NORMAL_CLEARING")
    ]


@pytest.mark.parametrize("width", [16, 18])
def test_the_legs_of_a_transfer_are_separate_calls_and_a_repeated_row_is_not(width):
    legs = [{}, {"dstchannel": "PJSIP/101-00000003"}, {"billsec": "5"}, {}]
    counts, _ = meaning(master(Asterisk, *legs, width=width))
    assert counts == {"rows": 4, "records": 3, "duplicate": 1}


def test_an_asterisk_id_survives_a_spreadsheet():
    resaved = {"uniqueid": "1772701200,1", "dst": "2079460123", "start": "2026/3/5 9:00:00"}
    first, second = records(master(Asterisk, {}, resaved))
    assert first["id"] == second["id"]


def test_an_asterisk_id_never_changes_between_releases():
    assert records(master(Asterisk, {}))[0]["id"] == "def55a44de489ac2"


def test_a_callers_name_in_no_encoding_at_all_does_not_lose_the_call():
    content = master(Asterisk, {}).encode().replace(b"Lee", b"\xff\x81\xfe\x90")
    assert records(content) == records(master(Asterisk, {}))


def test_filters_leave_out_inbound_and_internal_calls():
    content = master(Asterisk, {}, {"dcontext": "from-trunk"}, {"dst": "101"})
    kept, *skipped = rows(content, only={"dcontext": "from-int*"}, skip={"dst": ["???", "s"]})
    assert isinstance(kept, Usage)
    assert skipped == [
        Skipped(2, "filtered out: column 4 (dcontext) is 'from-trunk'"),
        Skipped(3, "filtered out: column 3 (dst) is '101'"),
    ]


def test_a_context_can_give_the_direction():
    direction = {"column": "dcontext", "values": {"from-trunk": "in", "*": "out"}}
    content = master(Asterisk, {}, {"dcontext": "from-trunk"})
    found = records(content, columns={"direction": direction})
    assert [record["direction"] for record in found] == ["out", "in"]


def test_freeswitchs_fallback_has_a_space_before_its_last_column():
    content = master(FreeSwitch, {"accountcode": "acme"}, width=13).replace(',"acme"', ', "acme"')
    assert records(content)[0]["line"] == "acme"


@pytest.mark.parametrize("layout", [Asterisk, FreeSwitch])
def test_a_row_whose_columns_have_slipped_is_rejected_and_not_skipped(layout):
    slipped = master(layout, {}, width=13 if layout is FreeSwitch else 18)
    assert list(reasons(slipped + "extra,extra," + slipped + slipped)) == [2]


STOCK = " ".join(FreeSwitch.names)


@pytest.mark.parametrize(
    ("order", "has_header"),
    [
        (f"id local_ip_v4 {STOCK}", True),
        (" ".join(reversed(FreeSwitch.names)), True),
        (STOCK.replace("bleg_uuid", ""), True),
        (STOCK.replace("bleg_uuid", ""), False),
        (f"{STOCK} direction channel_name", False),
    ],
)
@pytest.mark.parametrize("account", ["acme", "NULL"])
def test_a_freeswitch_template_of_ones_own_gives_the_same_call(order, has_header, account):
    call = FREESWITCH | {"accountcode": account, "read_codec": "PCMA", "write_codec": "PCMA"}
    content = as_csv([order.split()] * has_header + [[call.get(n, "") for n in order.split()]])
    line = {"line": "acme"} if account == "acme" else {}
    assert records(content) == [CALL | {"id": FREESWITCH["uuid"]} | line]


@pytest.mark.parametrize("account", ["", "acme"])
def test_freeswitchs_sql_template_is_read_as_its_values(account):
    values = master(FreeSwitch, {"accountcode": account}, width=13)
    assert records(f"INSERT INTO cdr VALUES ({values.strip()});\n") == records(values)


def test_legs_that_do_not_name_each_other_are_warned_of_if_most_calls_have_a_twin():
    twins = [{}, {"uuid": "b", "destination_number": "+442079460123"}]
    [warning] = usage_file(master(FreeSwitch, *twins)).warnings()
    assert warning.startswith("rows 1 and 2 seem to be both legs")
    others = [{"uuid": f"c{n}", "destination_number": f"0207946000{n}"} for n in range(3)]
    assert usage_file(master(FreeSwitch, *twins, *others)).warnings() == []
    assert usage_file(master(FreeSwitch, {}, {})).warnings() == []


def test_an_outside_line_digit_that_the_feed_does_not_know_is_warned_of():
    content = master(Asterisk, {"dst": "902125550100"}, {"dst": "907700900123"})
    [warning] = usage_file(content).warnings()
    assert warning.startswith("row 2 seems to have a 9 for an outside line")
    assert usage_file(content, dial_prefix="9").warnings() == []


@pytest.mark.parametrize(
    "dst", ["020794\uff160123", "\uff0b442079460123\uff03", "0207946012\u0663", "02079460123."]
)
def test_a_number_loses_no_digit_to_the_way_that_it_was_typed(dst):
    [(_, record)] = meaning(master(Asterisk, {"dst": dst}))[1]
    assert record.to == "+442079460123"
