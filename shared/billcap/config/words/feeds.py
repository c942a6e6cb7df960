"""A feed: how its files are read."""

from billcap.config.words.phrases import Words, country_name, lasting, listed, quoted, texts
from billcap.feeds.remote.settings import FetchSettings, key_fingerprint
from billcap.feeds.settings import Feed, RowFilter, Source

_CALL_TYPES = {
    "call": "a call",
    "inbound": "an incoming call",
    "sms": "a text",
    "mms": "a picture message",
    "data": "data",
    "not-connected": "a call that did not connect",
}


def _column(column: str | int) -> str:
    return f"column {column}" if str(column).isdigit() else f"the column “{column}”"


def _matching(row_filter: RowFilter, joint: str) -> str:
    tests = (f"{_column(name)} matches {quoted(each, 'or')}" for name, each in row_filter.items())
    return listed(tests, joint)


SOURCE: Words[Source] = {
    "column": lambda s, _: f"comes from {listed(map(_column, s.column))}" if s.column else None,
    "value": lambda s, _: None if s.value is None else f"is always “{s.value}”",
    "unit": lambda s, _: f"in {s.unit}" if s.unit else None,
    "values": lambda s, _: (
        "where " + listed(f"“{cell}” means “{value}”" for cell, value in s.values.items())
        if s.values
        else None
    ),
}


def _columns(feed: Feed, _: str) -> str:
    fields = (f"“{name}” {', '.join(texts(SOURCE, each))}" for name, each in feed.columns.items())
    mapping = f" A record's {'; '.join(fields)}." if feed.columns else ""
    if feed.is_mapped:
        return f"Its files have a layout of their own.{mapping}"
    return f"The format of each file is recognised from its content.{mapping}"


def _rows_that_are(what: str, row_filter: RowFilter | None) -> str | None:
    if row_filter is None:
        return None
    if not row_filter:
        return f"In a UK Standard file, no row is taken for {what} by its wording."
    return f"In a UK Standard file, a row is {what} if {_matching(row_filter, 'or')}."


def _trust(pins: tuple[str, ...] | None, noun: str) -> str | None:
    if pins is None:
        return None
    return f"Its {noun} must be {listed(pins, 'or')}." if pins else f"No {noun} is trusted yet."


FETCH: Words[FetchSettings] = {
    "host": lambda s, _: f"Its files are fetched from {s.server}.",
    "every": lambda s, _: f"That is looked at every {lasting(s.every)}.",
    "host_keys": lambda s, _: _trust(
        s.host_keys and tuple(map(key_fingerprint, s.host_keys)), "host key"
    ),
    "certificates": lambda s, _: _trust(s.certificates, "certificate"),
    "authority": lambda s, _: (
        f"Its certificate must come from the authority that ends “{s.authority[-46:-26].strip()}”."
        if s.authority
        else None
    ),
    "pattern": lambda s, _: f"A file is taken if it matches {quoted(s.pattern, 'or')}.",
    "ignore": lambda s, _: f"It must not match {quoted(s.ignore, 'or')}." if s.ignore else None,
    "folder": lambda s, _: f"It must be in the folder {quoted(s.folder, 'or')}.",
    "still_for": lambda s, _: f"It must not have changed for {lasting(s.still_for)}.",
    "done_suffix": lambda s, _: (
        f"A marker ending “{s.done_suffix}” must be beside it." if s.done_suffix else None
    ),
    "since": lambda s, _: (
        f"Of those that were there at the start, it must date from {s.since}." if s.since else None
    ),
}

FEED: Words[Feed] = {
    "columns": _columns,
    "timezone": lambda f, _: f"A time with no zone is read as {f.timezone} time.",
    "country": lambda f, _: (
        f"A line's number with no country code is in {country_name(f.country)}."
        if f.country
        else None
    ),
    "line": lambda f, _: f"Every row belongs to the line {f.line}." if f.line else None,
    "silent_after": lambda f, _: (
        f"It is reported as silent after {lasting(f.silent_after)} with no usage."
        if f.silent_after
        else "Nobody is told if it falls silent."
    ),
    "fetch": lambda f, _: " ".join(texts(FETCH, f.fetch)) if f.fetch else None,
    "unique_ids": lambda f, _: (
        "A record that comes again with the same id and another start, within 24 hours, "
        "corrects the first."
        if f.unique_ids
        else None
    ),
    "dial_prefix": lambda f, _: (
        f"Callers dial {quoted(f.dial_prefix, 'or')} for an outside line, and it is dropped."
        if f.dial_prefix
        else None
    ),
    "sheet": lambda f, _: f"In a workbook, its sheet is {f.sheet}." if f.sheet else None,
    "encoding": lambda f, _: f"Its text is encoded as {f.encoding}." if f.encoding else None,
    "date_order": lambda f, _: (
        f"Its dates are written {f.date_order.replace('-', ' ')}." if f.date_order else None
    ),
    "decimal_mark": lambda f, _: (
        f"Its figures have a decimal {'point' if f.decimal_mark == '.' else 'comma'}."
        if f.decimal_mark
        else None
    ),
    "currency": lambda f, _: (
        f"A price in any currency but {f.currency} is rejected." if f.currency else None
    ),
    "charge_includes_service": lambda f, _: (
        "Its charges include the service charge." if f.charge_includes_service else None
    ),
    "only": lambda f, _: f"A row is read only if {_matching(f.only, 'and')}." if f.only else None,
    "skip": lambda f, _: f"A row is skipped if {_matching(f.skip, 'or')}." if f.skip else None,
    "price_unit": lambda f, _: (
        "In a UK Standard file, prices are in pence." if f.price_unit == "pence" else None
    ),
    "call_types": lambda f, _: (
        "In a UK Standard file, the call type "
        + listed(f"“{code}” is {_CALL_TYPES[kind]}" for code, kind in f.call_types.items())
        + "."
        if f.call_types
        else None
    ),
    "sms_rows": lambda f, _: _rows_that_are("a text", f.sms_rows),
    "mms_rows": lambda f, _: _rows_that_are("a picture message", f.mms_rows),
}
