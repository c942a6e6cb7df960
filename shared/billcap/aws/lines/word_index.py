"""Lines and accounts by the words that they are known by. A word's beginning is one query."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from billcap.aws.items import Item, Key
from billcap.aws.table import Table
from billcap.domain.line.state import LineState
from billcap.domain.values.search_words import (
    LAST_DIGITS,
    address_word,
    is_end_of_number,
    words_of,
)

Shelf = Literal["line", "digits", "account"]

OF_LINES = ("word#line#", "word#digits#")
_MOST_WORDS = 14  # beside its addresses, so that a line's change always fits its transaction
_LAST = "\U0010ffff"


class Mention(NamedTuple):
    word: str
    name: str  # a line's key, or an account's name

    @property
    def position(self) -> str:
        return f"{self.word} {self.name}"


def words_of_line(state: LineState) -> list[str]:
    """Not its account's, which are filed once for all the account's lines."""
    words = [] if state.id.startswith("+") and state.id[1:].isdigit() else words_of(state.id)
    for email in state.line.email:
        words += words_of(email.partition("@")[0])
    return [*list(dict.fromkeys(words))[:_MOST_WORDS], *map(address_word, state.line.email)]


def word_keys_of(state: LineState) -> set[Key]:
    """A line whose id has gone to another customer is found only through its holders."""
    if state.is_erased or state.is_former:
        return set()
    keys = {_key("line", word, state.key) for word in words_of_line(state)}
    if is_end_of_number(digits := state.id[-LAST_DIGITS:]):
        keys.add(_key("digits", digits, state.key))
    return keys


def word_keys_of_account(name: str) -> list[Key]:
    return [_key("account", word, name) for word in words_of(name)]


def mentions(
    table: Table, shelf: Shelf, beginning: str, after: str | None, limit: int
) -> Iterator[Mention]:
    """In order of word and then of name."""
    first, last = max(beginning, after + " " if after else ""), beginning + _LAST
    if first <= last:
        for item in table.query(_key(shelf, beginning, "").pk, Item.sk.between(first, last), limit):
            yield Mention(*item.sk.split(" ", 1))


def _key(shelf: Shelf, word: str, name: str) -> Key:
    # Numbers are added in runs, so it is their last digit that spreads them.
    group = word[-1] if shelf == "digits" else word[0]
    return Key(f"word#{shelf}#{group}", Mention(word, name).position)
