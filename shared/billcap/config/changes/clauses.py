"""A tariff's rates, allowances, daily fees or shares, paired off by what they select."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from billcap.config.changes.change import Change, differences
from billcap.config.changes.decks import DeckComparison, compare_decks
from billcap.config.changes.overlap import may_overlap, selection
from billcap.config.words.phrases import capital, quoted
from billcap.config.words.tariffs import LISTS, clauses_of
from billcap.domain.rulebook.selectors import Selector
from billcap.domain.rulebook.tariffs import Tariff

# Where the file's order decides: how a clause that comes first stands to one that comes later.
_PRECEDENCE = {"rates": "prices", "allowances": "is drawn on first for"}


class ListComparison:
    """Positions count from 1: in the new list, or for what is gone, in the old one."""

    def __init__(self, name: str, key: str, old: Tariff, new: Tariff) -> None:
        self._name, self._key, self._tariff = name, key, new
        self._old, self._new = getattr(old, key), getattr(new, key)
        self._was, self._now = clauses_of(old, key), clauses_of(new, key)
        self._written_old, self._written_new = map(_written, (self._old, self._new))
        self._old_of = self._paired()

    def changes(self) -> Iterator[Change]:
        for index in range(len(self._new)):
            yield from self._changed(index) if index in self._old_of else [self._added(index)]
        gone = (index for index in range(len(self._old)) if index not in self._old_of.values())
        yield from map(self._removed, gone)
        yield from self._reordered()

    def decks(self) -> Iterator[DeckComparison]:
        for index, old in self._old_of.items():
            before, after = self._old[old], self._new[index]
            if getattr(before, "deck", None) and getattr(after, "deck", None):
                key, about = f"{self._path(index)}.deck", self._about(self._now[index].name)
                if found := compare_decks(key, about, before, after, self._tariff.currency):
                    yield found

    def _paired(self) -> dict[int, int]:
        """The likest pair off first, so that one of two alike is not taken for the other."""
        likenesses: list[Callable[[Any], object]] = [
            lambda each: (selection(each), each.name, _prices(each)),
            lambda each: each.name and (selection(each), each.name),
            lambda each: (selection(each), _prices(each)),
            lambda each: (selection(each), getattr(each, "deck", None) is None),
            selection,
            lambda each: each.name,
        ]
        if self._key in ("allowances", "shares"):  # their figures are kept under their names
            likenesses.insert(0, lambda each: each.name)
        old_of: dict[int, int] = {}
        for likeness in likenesses:
            taken, waiting = set(old_of.values()), dict[object, list[int]]()
            for index, each in enumerate(self._old):
                if index not in taken and (mark := likeness(each)):
                    waiting.setdefault(mark, []).append(index)
            for index, each in enumerate(self._new):
                if index not in old_of and (alike := waiting.get(likeness(each))):
                    old_of[index] = alike.pop(0)
        return dict(sorted(old_of.items()))

    def _changed(self, index: int) -> Iterator[Change]:
        old = self._old_of[index]
        was, now = self._was[old], self._now[index]
        before, after = self._written_old[old], self._written_new[index]
        says = f"Was: {was.text} Now: {now.text}" if was.text != now.text else ""
        if before.get("name") != after.get("name"):
            says = f"It was called “{was.name}”. {says}".strip()
        if "deck" in before and "deck" in after:  # their rows are compared apart
            before, after = before | {"deck": None}, after | {"deck": None}
        says = says or "It is written differently, and means the same."
        return differences(self._path(index), before, after, self._about(now.name), says)

    def _added(self, index: int) -> Change:
        now = self._now[index]
        says = f"New: {now.text}"
        kept = [other for other in self._old_of if other > index]
        if self._key in _PRECEDENCE and (later := self._rivals(self._new[index], kept)):
            says += f" It {_PRECEDENCE[self._key]} what it shares with {quoted(later)}."
        if self._key == "rates" and (earlier := self._rivals(self._new[index], range(index))):
            says += f" It does not price what it shares with {quoted(earlier)}, higher in the list."
        about, after = self._about(now.name), self._written_new[index]
        return Change(key=self._path(index), before=None, after=after, about=about, says=says)

    def _removed(self, old: int) -> Change:
        was = self._was[old]
        says = f"Removed: {was.text}"
        if self._key == "rates":
            heirs = [n for n in range(len(self._new)) if self._old_of.get(n, old + 1) > old]
            if later := self._rivals(self._old[old], heirs):
                says += f" What it priced may now fall to {quoted(later, 'or')}."
            elif earlier := self._rivals(self._old[old], range(len(self._new))):
                says += f" Such usage may be rejected, unless {quoted(earlier, 'or')} selects it."
            else:
                says += " No other rate takes its place, so such usage may be rejected."
        about, before = self._about(was.name), self._written_old[old]
        return Change(key=self._path(old), before=before, after=None, about=about, says=says)

    def _reordered(self) -> Iterator[Change]:
        overtaken = {
            index: [other for other, was in self._old_of.items() if other > index and was < old]
            for index, old in self._old_of.items()
        }
        moves = [
            (index, f"It now comes before {quoted(rivals)}, so it {verb} what they share.")
            for index, others in overtaken.items()
            if (verb := _PRECEDENCE.get(self._key))
            and (rivals := self._rivals(self._new[index], others))
        ]
        harmless = "It has moved up the list, which changes no charge."
        first = [(index, harmless) for index, others in overtaken.items() if others][:1]
        for index, says in moves or first:
            yield Change(
                key=f"{self._path(index)}.position",
                before=self._old_of[index] + 1,
                after=index + 1,
                about=self._about(self._now[index].name),
                says=says,
            )

    def _rivals(self, selector: Selector, among: Sequence[int]) -> list[str]:
        rivals = (n for n in among if may_overlap(selector, self._new[n], self._tariff))
        return [self._now[n].name for n in rivals]

    def _path(self, index: int) -> str:
        return f"tariffs.{self._name}.{self._key}[{index + 1}]"

    def _about(self, name: str) -> str:
        noun = LISTS[self._key][0]
        clause = name if name.removeprefix(f"{noun} ").isdigit() else f"{noun} “{name}”"
        return f"{capital(clause)} of tariff {self._name}"


def _written(clauses: Sequence[Any]) -> list[dict[str, Any]]:
    """With a deck's rows counted, not listed."""
    return [
        each.model_dump(mode="json", exclude_defaults=True, exclude={"deck"})
        | (
            {"deck": f"{len(deck.keys):,} prefixes"}
            if (deck := getattr(each, "deck", None))
            else {}
        )
        for each in clauses
    ]


def _prices(clause: Any) -> object:
    deck = getattr(clause, "deck", None)
    return frozenset(deck.keys) if deck else getattr(clause, "price", None)
