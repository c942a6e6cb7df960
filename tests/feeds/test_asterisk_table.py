import pytest

from billcap.domain.values.errors import Invalid
from billcap.feeds.formats.asterisk import Asterisk
from tests.feeds.samples import ASTERISK, as_csv, master, meaning, records, rows, usage_file

CALL = ASTERISK | {"id": "17", "calldate": ASTERISK["start"], "sequence": "4", "did": "100"}
BEGINNING = "calldate clid src dst dcontext channel dstchannel lastapp lastdata"
FREEPBX = f"{BEGINNING} duration billsec disposition amaflags accountcode uniqueid userfield did"
ORDERS = [
    FREEPBX,
    f"{BEGINNING} duration billsec disposition uniqueid",
    f"{BEGINNING} duration billsec disposition amaflags uniqueid",
    "accountcode src dst dcontext clid channel dstchannel lastapp lastdata calldate duration "
    "billsec disposition amaflags uniqueid",
    f"id {FREEPBX} recordingfile cnum cnam linkedid peeraccount sequence",
    f"{BEGINNING} duration billsec disposition amaflags accountcode userfield uniqueid",
    "id calldate clid src dst dcontext lastapp lastdata duration billsec disposition channel "
    "dstchannel amaflags accountcode uniqueid userfield answer end",
]


def export(order, header=False, null="", call=CALL, **dialect):
    names = order.split()
    return as_csv([names] * header + [[call.get(name, null) for name in names]], **dialect)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize(("null", "delimiter"), [("", ","), ("NULL", ";"), ("\\N", "\t")])
def test_an_export_gives_the_record_that_master_csv_does(order, header, null, delimiter):
    text = export(order, header, null, delimiter=delimiter)
    assert usage_file(text).format == "asterisk-table"
    assert records(text) == records(master(Asterisk, {}))


def test_under_a_header_any_few_columns_will_do():
    [record] = records(export("disposition billsec dst src calldate", header=True))
    assert (record["line"], record["to"], record["seconds"]) == ("07700900001", "02079460123", 61)


@pytest.mark.parametrize("header", [False, True])
def test_a_table_that_only_resembles_master_csv_is_read_by_its_own_order(header):
    order = f"{BEGINNING} start answer end duration billsec disposition amaflags accountcode"
    [record] = records(export(order, header))
    assert (record["line"], record["to"]) == ("07700900001", "02079460123")


def test_mysql_may_escape_a_quotation_mark_with_a_backslash():
    plain = export(FREEPBX)
    escaped = plain.replace('"""Lee, Ann""', '"\\"Lee, Ann\\"')
    assert escaped != plain
    assert records(plain + escaped) == records(plain) * 2


def test_the_rule_and_the_count_that_psql_prints_are_no_rows():
    header, row = export(FREEPBX, header=True, delimiter="|").splitlines()
    assert meaning(f"{header}\n-----+-----\n{row}\n(1 row)\n") == meaning(export(FREEPBX))


def test_own_records_that_carry_a_switchs_columns_are_still_own_records():
    text = "id,line,kind,start,seconds,dst,billsec,disposition\n"
    assert usage_file(text + "a,T,call,2026-03-05 09:00,61,100,61,ANSWERED\n").format == "csv"


def test_a_null_account_is_no_line():
    assert records(master(Asterisk, {"accountcode": "NULL"}))[0]["line"] == "07700900001"


@pytest.mark.parametrize("status", ["CHANUNAVAIL", "NOANSWER", "Cancelled", "DONTCALL"])
def test_a_dial_status_says_whether_a_call_counts(status):
    missed, answered = rows(master(Asterisk, {"disposition": status}, {"disposition": "ANSWER"}))
    assert missed.reason.startswith("not answered")
    assert answered.fields["seconds"] == 61


def test_twelve_columns_need_no_header():
    order = f"{BEGINNING} duration billsec disposition"
    assert meaning(export(order)) == meaning(export(order, header=True))
    assert records(export(order))[0]["seconds"] == 61


@pytest.mark.parametrize(
    "order",
    [
        f"{BEGINNING} billsec duration disposition",
        f"{BEGINNING} duration billsec disposition accountcode uniqueid",
        "calldate src dst clid dcontext channel dstchannel lastapp lastdata duration billsec "
        "disposition",
    ],
)
def test_an_order_that_only_resembles_a_usual_one_is_refused(order):
    with pytest.raises(Invalid, match="no format that Billcap knows"):
        usage_file(export(order, call=CALL | {"accountcode": "acme"}))


@pytest.mark.parametrize("column", ["dst", "channel", "dstchannel", "lastapp", "uniqueid"])
def test_a_full_width_character_or_a_stray_full_stop_makes_no_other_call(column):
    cell = CALL[column]
    retyped = [cell + ".", chr(ord(cell[0]) + 0xFEE0) + cell[1:]]
    again = "".join(export(FREEPBX, call=CALL | {column: each}) for each in retyped)
    counts, found = meaning(export(FREEPBX) + again)
    assert (counts, found) == (
        {"rows": 3, "records": 1, "duplicate": 2},
        meaning(export(FREEPBX))[1],
    )


def test_with_no_id_or_channel_two_callers_make_two_calls():
    order = "calldate src dst billsec disposition"
    text = export(order, header=True) + export(order, call=CALL | {"src": "202"})
    assert meaning(text, line="trunk")[0]["records"] == 2


@pytest.mark.parametrize(
    "text",
    [
        "Date Time,Source,Destination,Billable,Disposition\n{},201,999,61,ANSWERED\n",
        "calldate,src,dst,billsec,disposition\n{},201,999,60.527000,ANSWERED\n",
        "calldate,start,src,dst,billsec,disposition\n{},0000-00-00 00:00:00,201,999,61,ANSWERED\n",
    ],
)
def test_a_report_a_fraction_of_a_second_and_an_unused_start_are_read(text):
    [record] = records(text.format(CALL["start"]))
    assert (record["line"], record["to"], record["seconds"]) == ("201", "999", 61)
