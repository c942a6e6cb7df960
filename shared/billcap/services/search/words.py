"""Search by words. A page reads no more than its own length, however many lines there are."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from billcap.aws.lines.word_index import Mention, Shelf, mentions, words_of_line
from billcap.domain.line.draft import Draft
from billcap.domain.line.state import LineState
from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.search_words import (
    LAST_DIGITS,
    is_end_of_number,
    words_of,
    words_sought,
)
from billcap.services.backend import Backend
from billcap.services.lines.unreadable import OnUnreadable
from billcap.services.lines.views import view_lines

_MARK = "W"  # begins a cursor of this search: no line's key has a capital there
_SHELVES: tuple[Shelf, ...] = ("digits", "line", "account")
_WORDS_WEIGHED = 5
_COMMON = 50  # mentions, past which one word is taken to be as common as another


class _Place(NamedTuple):
    """Where a search has got to."""

    lead: int  # which of its words is looked up; the others only sift what that one finds
    shelf: int = 0
    word: str = ""
    name: str = ""
    member: str = ""  # of the account that `name` is

    @classmethod
    def read(cls, cursor: str, words: list[str]) -> "_Place":
        try:
            place = cls(*json.loads(cursor.removeprefix(_MARK)))
        except (ValueError, TypeError, RecursionError):
            place = cls(-1)
        is_sound = list(map(type, place)) == [int, int, str, str, str]
        if not (is_sound and 0 <= place.lead < len(words) and 0 <= place.shelf < len(_SHELVES)):
            raise Invalid(f"{shown(cursor)} is not a place in this search")
        return place

    @property
    def cursor(self) -> str:
        return _MARK + json.dumps(self, ensure_ascii=False, separators=(",", ":"))

    @property
    def after(self) -> str | None:
        return Mention(self.word, self.name).position if self.name else None


def is_word_cursor(cursor: str | None) -> bool:
    return cursor is not None and cursor.startswith(_MARK)


def has_words(state: LineState, words: list[str]) -> bool:
    """Whether each begins a word of its name, addresses or account, or ends its number."""
    held = [*words_of_line(state), *words_of(state.line.account or "")]
    return bool(words) and all(_first(held, word) or _ends_in(state, word) for word in words)


def lines_by_words(
    backend: Backend, words: list[str], after: str | None, limit: int, on_unreadable: OnUnreadable
) -> tuple[list[Draft], str | None]:
    """Each line comes once, though it may be filed under several words that begin alike."""
    start = _Place.read(after, words) if after else _Place(_rarest(backend, words, _SHELVES))
    found = list(islice(_candidates(backend, words[start.lead], start, limit + 1), limit + 1))
    page, is_more = found[:limit], len(found) > limit
    keys = list(dict.fromkeys(key for _, key in page if key))
    drafts = {draft.state.key: draft for draft in view_lines(backend, keys, on_unreadable)}
    lines = [
        draft
        for place, key in page
        if (draft := drafts.get(key))
        and not (draft.state.is_former or draft.state.is_erased)
        and has_words(draft.state, words)
        and _first_place(draft.state, words[start.lead]) == place[1:4]
    ]
    return lines, (page[-1][0] if page else start).cursor if is_more else None


def page_of_accounts(
    backend: Backend, search: str, after: str | None, limit: int
) -> tuple[list[str], str | None]:
    """A page may come out short, or empty, and still have a next one."""
    if not (words := words_sought(search)):
        return backend.directory.page("accounts", search, after, limit)
    start = _Place.read(after, words) if after else _Place(_rarest(backend, words, ("account",)))
    lead = words[start.lead]
    found = list(mentions(backend.table, "account", lead, start.after, limit + 1))
    names = [
        name
        for word, name in found[:limit]
        if _first(held := words_of(name), lead) == word and all(_first(held, w) for w in words)
    ]
    return names, _Place(start.lead, 0, *found[limit - 1]).cursor if len(found) > limit else None


def _candidates(
    backend: Backend, lead: str, start: _Place, most: int
) -> Iterator[tuple[_Place, str]]:
    """Lines' keys. An account that has no lines gives a blank, so that its read is counted."""

    def members(place: _Place) -> list[tuple[_Place, str]]:
        keys = backend.directory.members(place.name, place.member or None, most)
        return [(place._replace(member=key), key) for key in keys]

    if start.member:
        yield from members(start)
    for number in range(start.shelf, len(_SHELVES)):
        shelf, after = _SHELVES[number], start.after if number == start.shelf else None
        for mention in _mentions(backend, shelf, lead, after, most):
            place = _Place(start.lead, number, *mention)
            if shelf == "account":
                yield from members(place) or [(place, "")]
            else:
                yield place, mention.name


def _mentions(
    backend: Backend, shelf: Shelf, word: str, after: str | None, most: int
) -> list[Mention]:
    if shelf == "digits":
        if not is_end_of_number(word):
            return []
        word = word[-LAST_DIGITS:]
    return list(mentions(backend.table, shelf, word, after, most))


def _rarest(backend: Backend, words: list[str], shelves: tuple[Shelf, ...]) -> int:
    """So that `harper ltd` does not go through every limited company."""

    def commonness(number: int) -> int:
        return sum(len(_mentions(backend, each, words[number], None, _COMMON)) for each in shelves)

    longest = sorted(range(len(words)), key=lambda number: -len(words[number]))[:_WORDS_WEIGHED]
    return min(longest, key=commonness) if len(longest) > 1 else 0


def _first_place(state: LineState, lead: str) -> tuple[int, str | None, str]:
    if _ends_in(state, lead):
        return _SHELVES.index("digits"), lead[-LAST_DIGITS:], state.key
    if word := _first(words_of_line(state), lead):
        return _SHELVES.index("line"), word, state.key
    account = state.line.account or ""
    return _SHELVES.index("account"), _first(words_of(account), lead), account


def _first(words: list[str], beginning: str) -> str | None:
    return min((word for word in words if word.startswith(beginning)), default=None)


def _ends_in(state: LineState, word: str) -> bool:
    return is_end_of_number(word) and state.id.endswith(word)
