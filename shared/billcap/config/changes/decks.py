"""Two decks, compared row by row under their prefixes."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from heapq import nlargest
from itertools import chain
from typing import Any, Literal, NamedTuple

from billcap.config.changes.change import Change, differences
from billcap.config.words.phrases import listed
from billcap.config.words.prices import say_row
from billcap.domain.rulebook.rates import Rate
from billcap.domain.values.money import read_money
from billcap.domain.values.output import Report
from billcap.domain.values.plurals import counted

Row = dict[str, Any]  # as it is written
Subject = tuple[str, str | None]  # a prefix or a charge code, and a time band
Kind = Literal["dearer", "cheaper", "altered", "retimed", "added", "removed"]

_EXAMPLES_OF_EACH = 3
_IDENTITY = ("prefix", "charge_code", "band", "since", "until")
_KINDS: dict[Kind, str] = {
    "dearer": "dearer",
    "cheaper": "cheaper",
    "altered": "changed in another way",
    "retimed": "with only a new date or band",
    "added": "new",
    "removed": "removed",
}


class DeckChange(Report):
    key: str
    about: str
    says: str
    dearer: int
    cheaper: int
    altered: int  # in its fee or increments, say, and not in its price
    retimed: int
    added: int
    removed: int
    unchanged: int
    examples: list[str]  # of each kind; of prices, those that move by the largest share


class DeckComparison(NamedTuple):
    summary: DeckChange
    changes: Iterator[Change]  # put into words only as they are drawn, since there can be many
    number_of_changes: int


class _Move(NamedTuple):
    label: str
    before: Row | None
    after: Row | None
    kind: Kind
    size: Fraction = Fraction(0)
    shorter: Row | None = None  # the row that had a new prefix's numbers, or gets a removed one's


def compare_decks(
    key: str, about: str, old: Rate, new: Rate, currency: str
) -> DeckComparison | None:
    """None if they agree."""
    was, now = _rows(old), _rows(new)
    differing = [label for label in was | now if was.get(label) != now.get(label)]
    if not differing:
        return None
    moves = _moves(was, now, differing)

    def says(move: _Move) -> str:
        before = move.before and say_row(move.before, old, currency)
        after = move.after and say_row(move.after, new, currency)
        if move.kind == "retimed":
            return f"{move.label}: still {after}."
        if before and after:
            return f"{move.label}: was {before}; now {after}."
        said = f"{move.label}: new, {after}." if after else f"{move.label}: removed; was {before}."
        if row := move.shorter:
            verb, rate = ("came under", old) if after else ("now come under", new)
            said += f" Its numbers {verb} {_label(row)}: {say_row(row, rate, currency)}."
        return said

    counts = Counter(move.kind for move in moves)
    unchanged = len(was | now) - len(differing)
    figures = listed(f"{counts[kind]:,} {words}" for kind, words in _KINDS.items() if counts[kind])
    examples = [
        says(move)
        for kind in _KINDS
        for move in nlargest(
            _EXAMPLES_OF_EACH, (m for m in moves if m.kind == kind), key=lambda m: m.size
        )
    ]
    rest = f", with {counted(unchanged, 'other')} unchanged" if unchanged else ""
    summary = DeckChange(
        key=key,
        about=about,
        says=f"Rows of its deck: {figures}{rest}.",
        unchanged=unchanged,
        examples=examples,
        **{kind: counts[kind] for kind in _KINDS},
    )
    each_row = (_move(label, was.get(label), now.get(label)) for label in differing)
    rows = (differences(f"{key}[{m.label}]", m.before, m.after, about, says(m)) for m in each_row)
    count = sum(_keys_that_differ(was.get(label), now.get(label)) for label in differing)
    return DeckComparison(summary, chain.from_iterable(rows), count)


def _moves(was: dict[str, Row], now: dict[str, Row], differing: list[str]) -> list[_Move]:
    """A row with a new date or band is set against the one that it takes over from."""
    latest, coming = _latest(was), _latest(now)
    moves = []
    for label in filter(now.__contains__, differing):
        name, band = _subject(now[label])
        before = was.get(label) or latest.get((name, band)) or latest.get((name, None))
        moves.append(_with_shorter(_move(label, before, now[label]), latest))
    succeeded = {id(move.before) for move in moves}
    gone = (label for label in differing if label not in now and id(was[label]) not in succeeded)
    return moves + [_with_shorter(_move(label, was[label], None), coming) for label in gone]


def _latest(rows: dict[str, Row]) -> dict[Subject, Row]:
    return {_subject(row): row for row in sorted(rows.values(), key=lambda r: r.get("since", ""))}


def _with_shorter(move: _Move, others: dict[Subject, Row]) -> _Move:
    """A prefix that comes or goes changes its numbers' price, which can hide a steep rise."""
    row = move.before or move.after or {}
    if (move.before and move.after) or not (prefix := row.get("prefix")):
        return move
    for length in range(len(prefix), 0, -1):
        start = prefix[:length]
        if shorter := others.get((start, row.get("band"))) or others.get((start, None)):
            return move._replace(shorter=shorter, size=_move(move.label, shorter, row).size)
    return move


def _subject(row: Row) -> Subject:
    return row.get("prefix") or row["charge_code"], row.get("band")


def _keys_that_differ(before: Row | None, after: Row | None) -> int:
    if before is None or after is None:
        return 1
    return sum(before.get(key) != after.get(key) for key in before | after)


def _rows(rate: Rate) -> dict[str, Row]:
    rows = rate.deck.written() if rate.deck else []
    return {_label(row): row for row in rows}


def _label(row: Row) -> str:
    parts = (
        f"{key} {row[key]}" if key in ("since", "until") else str(row[key])
        for key in _IDENTITY
        if key in row
    )
    return ", ".join(parts)


def _move(label: str, before: Row | None, after: Row | None) -> _Move:
    if before is None or after is None:
        return _Move(label, before, after, "removed" if after is None else "added")
    if all(before.get(key) == after.get(key) for key in before | after if key not in _IDENTITY):
        return _Move(label, before, after, "retimed")
    prices = before.get("price"), after.get("price")
    if prices[0] == prices[1] or {None, "carrier"} & {*prices}:
        return _Move(label, before, after, "altered")
    old, new = map(read_money, prices)
    size = Fraction(abs(new - old), max(old, new))
    return _Move(label, before, after, "dearer" if new > old else "cheaper", size)
