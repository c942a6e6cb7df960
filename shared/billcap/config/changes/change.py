"""One setting that differs."""

import json
from collections.abc import Iterator
from typing import Any

from billcap.domain.values.output import Report


class Change(Report):
    key: str
    before: Any  # None if it is new
    after: Any  # None if it is gone
    about: str  # such as "Rate “calls” of tariff basic"
    says: str  # the change in a line or more of words; several keys of one table may share them


def differences(key: str, before: Any, after: Any, about: str, says: str) -> Iterator[Change]:
    """Two tables are compared key by key. With nothing that it `says`, the values speak."""
    if isinstance(before, dict) and isinstance(after, dict):
        for name in before | after:
            yield from differences(f"{key}.{name}", before.get(name), after.get(name), about, says)
    elif before != after:
        before, after = _short(before), _short(after)
        says = says or f"{key}\nWas: {_plainly(before)}\nNow: {_plainly(after)}"
        yield Change(key=key, before=before, after=after, about=about, says=says)


def _plainly(value: Any) -> str:
    return "not set" if value is None else json.dumps(value, ensure_ascii=False)


def _short(value: Any) -> Any:
    """With each deck's rows counted, not listed."""
    if isinstance(value, dict):
        return {
            key: f"{len(each):,} prefixes" if _is_deck(key, each) else _short(each)
            for key, each in value.items()
        }
    return list(map(_short, value)) if isinstance(value, list) else value


def _is_deck(key: str, value: object) -> bool:
    return key == "deck" and isinstance(value, list)
