import pytest

from billcap.domain.values.errors import Invalid
from tests.config.line_lists import read_lines
from tests.feeds.samples import reasons, rows
from tests.feeds.test_mess import HEADER, row

TOO_MANY = "a quoted cell has more than the limit of 20 lines"


def quoted(lines, each="a note"):
    return '"' + "\n".join([each] * lines) + '"'


def test_a_quoted_cell_of_twenty_lines_is_read():
    assert reasons(HEADER + row(note=quoted(20)) + row()) == {}


@pytest.mark.parametrize("each", ["a note", "well, a note", 'a ""note""'])
@pytest.mark.parametrize("lines", [22, 500])
def test_a_closed_quotation_over_the_limit_is_one_rejected_row_that_names_the_limit(lines, each):
    long = row(note=quoted(lines, each))
    [_, rejected, after] = rows(HEADER + row() + long + row())
    assert rejected == (3, f"column 6: {TOO_MANY}", long.strip())
    assert after.row == 3 + lines


def test_a_closed_quotation_at_the_very_end_is_not_taken_for_a_cut():
    content = HEADER + row() + row(note=quoted(30)).strip()
    assert reasons(content) == {3: f"column 6: {TOO_MANY}"}


def test_a_quotation_that_outruns_the_length_of_a_row_says_so():
    content = HEADER + row() + row(note=quoted(3, "x" * 30_000)) + row()
    assert "not closed within the limit of 65,536 characters" in reasons(content)[3]


def test_a_stray_mark_far_below_an_open_one_does_not_swallow_the_rows_between():
    content = HEADER + row(note='"oops') + row() * 30 + row(note='inch"')
    assert reasons(content) == {2: "column 6: a quotation mark is never closed"}
    assert len(rows(content)) == 32


def test_a_line_list_names_the_limit_too():
    with pytest.raises(Invalid, match=f"row 2: {TOO_MANY}"):
        read_lines(f"id,tariff,aliases\na,t,{quoted(30)}\n".encode(), "lines.csv")
