from tests.services.support import ANN, BOB, Operator, line
from tests.web.console.support import BOUNDARY, Staff


def bar(stack, *lines):
    operator = Operator(stack, lines=list(map(line, lines)))
    for each in lines:
        operator.act("place-bar", each, name="outgoing")
    return operator


def upload(staff, content):
    token = staff.get("/worklist").form("/worklist/file")["fields"]["token"]
    opening = f"--{BOUNDARY}\r\nContent-Disposition: form-data; name="
    head = f'{opening}"token"\r\n\r\n{token}\r\n{opening}"file"; filename="bars.csv"\r\n\r\n'
    body = head.encode() + content + f"\r\n--{BOUNDARY}--\r\n".encode()
    headers = {"content-type": f"multipart/form-data; boundary={BOUNDARY}"}
    return staff.follow(staff.send("POST", "/worklist/file", headers, body))


def test_staff_tick_off_chosen_rows_or_a_page_and_a_newer_command_comes_back(stack, staff):
    operator = bar(stack, ANN, BOB)
    page = staff.get("/worklist")
    assert "Bar outgoing calls, texts and data." in page.text
    assert "Keep usable: emergency numbers; 116 helplines; incoming calls and texts." in page.text
    assert "Choose the rows" in staff.submit(page, "/ticks").text
    box = next(each for each in page.all("input") if each.get("type") == "checkbox")
    assert "Ticked off 1 row." in staff.submit(page, "/ticks", **{box["name"]: box["value"]}).text
    operator.act("lift-bar", BOB, name="outgoing")
    after = staff.submit(page, "/ticks", all="1").text
    assert "1 row changed in the meantime, and is back on the list." in after
    assert "Lift the outgoing bar." in after
    assert "Bar command 1 was ticked off as applied" in staff.get(f"/lines/{ANN}/timeline").text


def test_the_csv_ticks_off_its_own_rows_and_no_later_ones(stack, staff):
    bar(stack, ANN)
    downloaded = staff.get("/worklist/csv").body
    bar(stack, BOB)
    assert "has no id column" in upload(staff, b"a,b\n1,2\n").text
    page = upload(staff, downloaded)
    assert "Ticked off 1 row." in page.text
    assert page.form("/ticks")["fields"]["shown"] == f"command:1:{BOB}"


def test_a_reader_sees_the_list_and_cannot_tick_it(stack):
    bar(stack, ANN)
    reader = Staff(stack)
    reader.sign_in("read")
    page = reader.get("/worklist")
    assert ("Bar outgoing" in page.text, "Tick off" in page.text) == (True, False)
    assert reader.submit(page, "/ticks", all="1").status == 403
