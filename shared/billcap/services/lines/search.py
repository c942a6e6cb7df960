"""Lists of lines: all, an account's, those that need watching, or those that match a search."""

import re
from collections.abc import Container
from functools import partial

from billcap.aws.lines.directory import ListName
from billcap.domain.line.draft import Draft
from billcap.domain.rulebook.listings import line_key
from billcap.domain.values.errors import BillcapError
from billcap.domain.values.numbering.plans import GB
from billcap.domain.values.search_words import words_sought
from billcap.services.backend import Backend, now
from billcap.services.lines.unreadable import OnUnreadable, refuse, tried
from billcap.services.lines.views import view_line, view_lines
from billcap.services.search.back_fill import catch_up
from billcap.services.search.words import has_words, is_word_cursor, lines_by_words


def page_of_lines(
    backend: Backend,
    list_name: ListName = "lines",
    search: str = "",
    account: str | None = None,
    after: str | None = None,
    limit: int = 100,
    but_for: Container[str] = (),
    on_unreadable: OnUnreadable = refuse,
) -> tuple[list[Draft], str | None]:
    """A page may come out short, or empty, and still have a next one.

    `search` is any spelling of a line's number or alias, the beginning of its id, the last digits
    of its number, or the beginnings of words in its id, its email addresses or its account's name.
    """
    if search and not after and (found := _line_named(backend, search, on_unreadable)):
        return [found] if _belongs(found, list_name, account) else [], None
    prefix, words = _id_prefix(backend, search), words_sought(search)
    keys: list[str]
    if account:
        keys = backend.directory.members(account, after, limit + 1)
        keys, cursor = keys[:limit], keys[limit - 1] if len(keys) > limit else None
    elif words and is_word_cursor(after):
        keys, cursor = [], None
    else:
        keys, cursor = backend.directory.page(list_name, prefix, after, limit)
    # Only its account lists a former holder, so that elsewhere an id is listed once.
    drafts = [
        draft
        for draft in view_lines(backend, [key for key in keys if key not in but_for], on_unreadable)
        if (account or not draft.state.is_former)
        and (draft.state.key.startswith(prefix) or has_words(draft.state, words))
    ]
    if words and not (account or cursor):  # those whose ids begin so have all been given
        catch_up(backend)
        start = after if is_word_cursor(after) else None
        more, cursor = lines_by_words(backend, words, start, limit - len(keys), on_unreadable)
        drafts += [draft for draft in more if not draft.state.key.startswith(prefix)]
    return [draft for draft in drafts if _belongs(draft, list_name, account)], cursor


def _line_named(backend: Backend, search: str, on_unreadable: OnUnreadable) -> Draft | None:
    """Unless the search may as well be the beginning of other ids."""
    try:
        found = tried(
            _id_prefix(backend, search), partial(view_line, backend, search), on_unreadable
        )
    except BillcapError:
        return None
    if found and (
        found.state.id.startswith("+") or not found.state.key.startswith(line_key(search))
    ):
        return found
    return None


def _belongs(draft: Draft, list_name: ListName, account: str | None) -> bool:
    # A list is as of each line's last commit, and a period may have turned since.
    state = draft.state
    is_listed = list_name == "lines" or list_name in state.watches()
    return is_listed and account in (None, state.line.account)


def _id_prefix(backend: Backend, search: str) -> str:
    """The beginning of a number as it is stored: "07700 9" is "+4477009"."""
    digits = re.sub(r"[ ()-]", "", search.replace("(0)", ""))
    if not re.fullmatch(r"(\+|0)[0-9]*", digits):
        return line_key(search)
    if digits.startswith(("+", "00")):
        return "+" + digits.removeprefix("+").removeprefix("00")
    tariffs = backend.configs.newest(now()).tariffs.values()
    return next((tariff.numbering for tariff in tariffs), GB).national_to_e164(digits)
