import pytest

from billcap.aws.items import Item
from billcap.aws.table import across_pages
from billcap.domain.values.errors import Invalid
from billcap.services.lines.enrolment import amend_line
from billcap.services.lines.finding import find_line
from billcap.services.lines.search import page_of_lines
from billcap.services.search.words import page_of_accounts
from billcap.services.upkeep.erasure import erase_line
from tests.services.support import ANN, BOB, BY, Operator, at, line

HARPER = "Harper Plumbing Ltd"
CAFE = "Café Sørensen & O'Brien Ltd"


@pytest.fixture
def ops(stack):
    lines = [
        line(ANN, account=HARPER, email=["Ann.Smith@example.com", "anne@example.com"]),
        line(BOB, account=HARPER, email="harper@example.com"),
        line("Head-Office", account=CAFE),
        line("harper-trunk", account=HARPER),
    ]
    return Operator(stack, lines=lines)


def found(backend, search, size=50, **filters):
    def page(after, limit):
        return page_of_lines(backend, search=search, after=after, limit=limit, **filters)

    return sorted(draft.state.id for draft in across_pages(page, size))


def accounts(backend, search):
    return list(across_pages(lambda after, n: page_of_accounts(backend, search, after, n), 1))


def test_a_line_is_found_once_by_any_word_that_it_is_known_by(ops):
    harpers = [ANN, BOB, "harper-trunk"]
    expected = {
        "harper": harpers,
        "PLUMB": harpers,
        "ltd plumbing h": harpers,
        "umbing": [],
        "harper cafe": [],
        "cafe sorensen": ["Head-Office"],
        "O\u2019Brien": ["Head-Office"],
        "brien": ["Head-Office"],
        "office": ["Head-Office"],
        "ann": [ANN],
        "smith plumbing": [ANN],
        "<ann.smith@EXAMPLE.com>": [ANN],
        "ann.smith@example.org": [],
        "900002": [BOB],
        "900 002": [BOB],
        "700900002": [BOB],
        "1900002": [],
        "harper 900001": [ANN],
        "&": [],
    }
    assert {search: found(ops.backend, search) for search in expected} == expected
    for search in ("harper", "ann", "ltd plumbing h"):
        assert found(ops.backend, search, size=1) == expected[search]
    assert found(ops.backend, "smith", account=HARPER) == [ANN]
    assert found(ops.backend, "harper", list_name="barred") == []


def test_an_account_is_found_once_by_its_words(ops):
    assert accounts(ops.backend, "plumbing") == accounts(ops.backend, "ltd har") == [HARPER]
    assert accounts(ops.backend, "o") == [CAFE]
    assert accounts(ops.backend, "ltd") == [CAFE, HARPER]


def test_search_follows_an_edit_a_move_a_new_customer_and_an_erasure(ops):
    backend = ops.backend
    amend_line(backend, find_line(backend, ANN), {"email": ["zoe@example.com"], "account": "Yew"})
    assert [found(backend, each) for each in ("smith", "zoe", "yew")] == [[], [ANN], [ANN]]
    assert found(backend, "plumbing") == [BOB, "harper-trunk"]

    ops.act("end-line", on="2026-03-06", waive_notice=True)
    ops.stack.advance_to(at("2026-03-07T10:00"))
    ops.list(line(ANN, start="2026-03-07", email="new@example.com"))
    assert [found(backend, each) for each in ("zoe", "yew")] == [[], []]
    assert [found(backend, each) for each in ("new", "900001")] == [[ANN], [ANN]]

    erase_line(backend, f"{ANN}@2026-03-01", BY)
    ops.stack.settle()
    assert [item.sk for item in Item.scan() if "zoe" in item.sk or "yew" in item.sk.lower()] == []


def test_a_search_reads_no_more_when_there_are_more_lines(ops, monkeypatch):
    def add(numbers):
        keys = [f"+4477009001{n:02}" for n in numbers]
        ops.backend.directory.add_accounts(f"Other {key} Ltd" for key in keys)
        ops.list(*(line(key, account="Other Ltd", email="info@example.com") for key in keys[:4]))

    def items_read():
        read.clear()
        for search in ("harper ltd", "900002", "smith", "info", "other"):
            assert page_of_lines(ops.backend, search=search, limit=3)[0] or search == "other"
        return len(read)

    read, from_raw_data = [], Item.from_raw_data
    monkeypatch.setattr(Item, "from_raw_data", lambda raw: read.append(1) or from_raw_data(raw))
    add(range(50))
    before = items_read()
    add(range(50, 100))
    assert items_read() == before > 0


def test_a_place_that_no_search_gave_is_refused(ops):
    for cursor in ["W", "W5", 'W[9,0,"","",""]', 'W[0,0,1,"",""]']:
        with pytest.raises(Invalid, match="is not a place in this search"):
            page_of_lines(ops.backend, search="harper", after=cursor)
