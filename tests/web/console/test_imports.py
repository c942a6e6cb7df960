import gzip

from billcap.web.console.pages.imports import REFRESH_AFTER_S
from tests.services.support import BOB, Operator, call, jsonl, line


def refresh_of(page):
    return next((m["content"] for m in page.all("meta") if m.get("http-equiv") == "refresh"), None)


def test_an_upload_that_is_too_large_but_gets_through_the_gateway_is_explained(staff):
    page = staff.upload("large.csv", b"x" * 4_300_000)
    assert (page.status, "That comes to 4.2 MB" in page.text) == (413, True)
    assert staff.get("/too-large").status == 200


def test_without_scripts_the_form_forewarns_of_the_gateways_own_refusal(staff):
    refused = staff.upload("larger.csv", b"x" * 4_800_000)
    assert (refused.status, refused.headers["Content-Type"]) == (413, "application/json")
    form = staff.get("/imports")
    assert "one bare line about the size of the request" in form.text
    assert "Zip the file" in staff.get(form.link("/too-large")).text


def test_an_upload_is_watched_until_its_receipt_is_complete(stack, staff):
    operator = Operator(stack, lines=[line()])
    waiting = staff.upload("märz.jsonl.gz", gzip.compress(jsonl(call("a", 3), call("b", 4))))
    assert "Waiting to be read" in waiting.text
    stack.settle()
    receipt = staff.get(refresh_of(waiting).partition("url=")[2])
    assert "märz.jsonl.gz" in receipt.text
    assert "from sam" in receipt.text
    assert "2Rows 2Counted" in receipt.text
    assert refresh_of(receipt) is None
    assert operator.rated() == "7.00"


def test_refreshing_can_be_stopped_with_one_key_and_stops_by_itself(stack, staff):
    Operator(stack)
    page = staff.upload("a.jsonl", jsonl(call("a")))
    (focused,) = (each for each in page.all("a") if "autofocus" in each)
    assert refresh_of(staff.get(focused["href"])) is None
    for _ in REFRESH_AFTER_S:
        page = staff.get(refresh_of(page).partition("url=")[2])
    assert refresh_of(page) is None
    assert "Look again" in page.text


def test_a_file_reaches_the_inbox_byte_for_byte(stack, staff):
    Operator(stack)
    s3, inbox = stack.backend.clients.s3, stack.backend.settings.inbox
    for content in (
        bytes(range(256)) * 2,
        b"\r\n\r\na\rb\nc\r\n--\r\n",
        b"a\r",
        "é\n".encode("utf-16"),
    ):
        staff.upload("a.csv", content)
        assert s3.get_object(Bucket=inbox, Key="default/a.csv")["Body"].read() == content


def test_an_upload_that_cannot_be_taken_says_why_and_stores_nothing(stack, staff):
    Operator(stack)
    assert "is empty" in staff.upload("a.csv", b"").text
    assert "Choose a file" in staff.upload("", b"").text
    assert "There is no feed 'other'" in staff.upload("a.csv", b"a", feed="other").text
    assert "arrived incomplete" in staff.upload("a.csv", b"a,b\r\n1,", ending=None).text
    assert staff.upload("a.csv", b"a" * 4 * 1024**2).status == 413
    listed = stack.backend.clients.s3.list_objects_v2(Bucket=stack.backend.settings.inbox)
    assert listed["KeyCount"] == 0


def test_a_refused_files_receipt_gives_the_reason(stack, staff):
    receipt = Operator(stack).drop("default/a.csv", b"not,usage\n1,2\n")
    text = staff.get(f"/imports/{receipt.id}").text
    assert "Nothing in this file was counted." in text
    assert receipt.refusal[1:] in text


def test_rejects_are_retried_one_at_a_time_or_all_together(stack, staff):
    operator = Operator(stack, lines=[line()])
    receipt = operator.drop("default/a.jsonl", jsonl(*(call(f"c{n}", 1, BOB) for n in range(3))))
    operator.list(line(BOB))
    page = staff.get(f"/imports/{receipt.id}")
    one = page.forms[-1]
    assert "metered again" in staff.follow(staff.post(one["action"], one["fields"])).text
    stack.settle()
    assert operator.rated(BOB) == "1.00"
    staff.submit(page, "/rejects/retry")
    stack.settle()
    assert (operator.rated(BOB), operator.rejects()) == ("3.00", [])


def test_discarding_is_confirmed_and_takes_only_what_was_chosen(stack, staff):
    operator = Operator(stack, lines=[line()])
    first = operator.drop("default/a.jsonl", jsonl(call("a", 1, BOB), call("b", 1, BOB)))
    second = operator.drop("default/b.jsonl", jsonl(call("c", 1, BOB)))
    page = staff.get(f"/imports/{first.id}")
    one, whole = staff.get(page.link(f"which={first.id}.1")), staff.get(page.link("which=all"))
    assert len(operator.rejects()) == 3
    for _ in range(2):
        assert staff.submit(one, "/discard").status == 200
    assert staff.submit(one, "/discard", which="").status == 400
    assert len(operator.rejects()) == 2
    staff.submit(whole, "/discard")
    stack.settle()
    assert [each.delivery for each in operator.rejects()] == [second.id]


def test_a_withdrawal_is_confirmed_and_undone_by_sending_the_file_again(stack, staff):
    operator, file = Operator(stack, lines=[line()]), jsonl(call("a", 3))
    receipt = operator.drop("default/a.jsonl", file)
    asked = staff.get(staff.get(f"/imports/{receipt.id}").link("/withdrawal"))
    assert "takes back 1 counted record." in asked.text
    stack.settle()
    assert operator.rated() == "3.00"
    assert "Withdrawn by sam" in staff.submit(asked, "/withdrawal").text
    stack.settle()
    assert operator.rated() == "0.00"
    staff.upload("a.jsonl", file)
    stack.settle()
    assert operator.rated() == "3.00"
