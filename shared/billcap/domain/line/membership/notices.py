"""Telling a line's own addresses of its account's bars. They are not told what it has spent."""

from msgspec.structs import replace

from billcap.domain.line.draft import Draft
from billcap.domain.line.state import Tie


def review_account_bars(draft: Draft, tie: Tie) -> None:
    state, period = draft.state, draft.current
    barring = () if draft.has_ended else period.account_barring
    if barring == tie.barring:
        return
    state.tie = replace(tie, barring=barring)
    if draft.has_ended:
        return
    for name in tie.barring:
        if name not in barring:
            still_barred = "barred" in state.watches()
            # A line that has left was not among those that the account said were lifted.
            account = None if draft.accounts_left else period.account
            draft.emit(
                "unbarred-by-account", name, period, account=account, still_barred=still_barred
            )
    for name in barring:
        if name not in tie.barring:
            limit = draft.terms(period).account_limits[name]
            draft.emit(
                "barred-by-account",
                name,
                period,
                account=period.account,
                bars=",".join(limit.bars),
                allows=",".join(limit.allows),
                resets_on=draft.span(period).end_day.isoformat(),
            )
