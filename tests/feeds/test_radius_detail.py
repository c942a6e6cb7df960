from billcap.feeds.rows import Rejected, Usage
from tests.feeds.samples import detail_entry as entry
from tests.feeds.samples import reasons, records, rows, usage_file


def test_each_entry_is_a_running_total_at_the_time_of_its_event():
    text = entry(10, 1000) + entry(20, 5000, "Stop")
    assert usage_file(text).format == "radius-detail"
    assert [(each["start"], each["bytes"], each["running"]) for each in records(text)] == [
        ("2026-03-05T09:10:00Z", 2**32 + 1000, True),
        ("2026-03-05T09:20:00Z", 2**32 + 5000, True),
    ]


def test_a_file_cut_at_any_character_never_gives_a_wrong_total():
    first, second = entry(10, 1000), entry(20, 5000)
    whole = records(first + second)
    for cut in range(len(second)):
        found = [row.fields for row in rows(first + second[:cut]) if isinstance(row, Usage)]
        assert found in (whole[:1], whole), cut


def test_half_an_entry_is_rejected_and_spoils_no_other():
    half = entry(20, 5000).partition("00\n\tAcct-Output")[0]
    text = entry(10, 1000) + half + entry(30, 9000)
    first, cut, last = rows(text)
    assert (first.fields["bytes"], last.fields["bytes"]) == (2**32 + 1000, 2**32 + 9000)
    assert cut.reason.startswith("this entry is cut short")


def test_a_file_that_begins_in_an_entry_does_not_count_that_one():
    text = entry(10, 1000).partition("\n")[2] + entry(20, 5000)
    assert reasons(text) == {1: "these lines are under no date"}


def test_no_reject_holds_a_password():
    text = entry(10, "many") + entry(20, 1).replace("Password = ", "Password ") + entry(30, 1)[:-30]
    found = rows(text)
    assert [type(row) for row in found] == [Rejected] * 3
    assert "hunter2" not in repr(found)


def test_with_no_event_time_an_entry_is_dated_by_its_arrival_less_its_delay():
    text = entry(10, 1).replace(
        'Event-Timestamp = "Mar  5 2026 09:10:00 UTC"', "Acct-Delay-Time = 5"
    )
    assert records(text)[0]["start"] == "2026-03-05T09:59:55Z"


def test_a_quoted_value_is_unescaped():
    text = entry(10, 1).replace("+447700900001", r"caf\303\251 \"1\"")
    assert records(text)[0]["line"] == 'café "1"'


def test_other_spellings_of_a_status_a_time_or_a_counter_lose_no_usage():
    text = entry(10, 7, "Stop")
    for usual, other in [
        ("Stop", "stop"),
        ("Stop", "::Stop"),
        ("Mar  5 2026 09:10:00 UTC", "2026-03-05T09:10:00Z"),
        ("Octets = 7\n\tAcct-Output-Gigawords = 1", f"Octets64 = {2**32 + 7}"),
    ]:
        assert records(text.replace(usual, other)) == records(text), other
