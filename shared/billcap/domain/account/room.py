"""What an account's limits leave for one line's sessions."""

from billcap.domain.account.counting import totals_without
from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.figures import Figures
from billcap.domain.line.draft import Draft
from billcap.domain.line.grants.reckoning import AccountUse
from billcap.domain.line.membership.following import account_day
from billcap.domain.line.membership.shares import share_of
from billcap.domain.rating.periods import Period


def use_with(account: AccountDraft, line: Draft, period: Period) -> AccountUse | None:
    """The other lines count as they last reported, and this one as it would be."""
    own = account.period(account_day(line, period.first_day))
    if own is None or period.account != account.state.id or not own.amounts_in_force():
        return None
    others, amounts = totals_without(account, own, line.state.key), own.amounts_in_force()

    def used(folded: Period) -> dict[str, int]:
        figures = Figures(own, account.catalogue, others + share_of(line, folded))
        return {name: figures.used_of(name) for name in amounts}

    limits = account.figures(own).limits
    return AccountUse({name: (limits[name], amount) for name, amount in amounts.items()}, used)
