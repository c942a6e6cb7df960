from tests.config.decks.support import rows_of
from tests.config.line_lists import load_lines


def test_a_list_of_lines_can_give_max_sessions_and_an_empty_cell_is_no_limit(tmp_path):
    (path := tmp_path / "lines.csv").write_text('id,tariff,Max sessions\na,t,"1,000"\nb,t,\n')
    assert [line.max_sessions for line in load_lines(path)] == [1000, None]


def test_a_deck_can_give_an_estimate_as_it_gives_a_price():
    rows = rows_of("prefix;price;estimate\n1;carrier;0,60\n33;0,10;\n")
    assert [row.get("estimate") for row in rows] == ["0.60", None]
