"""What a re-rating would do to accounts' pools, waivers and bars, which no line's figures show."""

from collections.abc import Callable, Iterator
from datetime import date

from billcap.aws.accounts.account_store import AccountHead
from billcap.aws.lines.heads import Head
from billcap.aws.stores.rerating_store import AccountInHand, Figures, Lane, Move
from billcap.domain.account import figures as of_account
from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.state import AccountPeriod
from billcap.domain.line.membership.following import period_in
from billcap.domain.line.membership.shares import Totals, share_of
from billcap.domain.values.money import minor_unit, round_up
from billcap.services.accounts.changes import as_of_now
from billcap.services.backend import Backend
from billcap.services.deadline import Deadline
from billcap.services.lines.actions import Preview
from billcap.services.work_queue import work_on_lines


class AccountPreviews:
    def __init__(
        self,
        backend: Backend,
        day: date,
        preview: Callable[[Head], Preview | None],
        deadline: Deadline,
    ) -> None:
        """`preview` gives None for a line that would be left alone."""
        self._backend, self._day, self._preview, self._deadline = backend, day, preview, deadline

    def go_on(self, lane: Lane, most: int) -> Iterator[Figures]:
        """Move a lane on by at most so many accounts and lines, and give those that it finishes."""
        names = list(self._backend.directory.shard("accounts", lane.shard, lane.cursor, most))
        is_last, room = len(names) < most, most
        names = [lane.account.name, *names] if lane.account else names
        heads = self._backend.accounts.heads(names)
        for name in names:
            lane.cursor = name
            if name not in heads or not (kept := self._kept(heads[name])):
                lane.account = None
                continue
            lane.account = account = lane.account or AccountInHand(name)
            room -= self._take_lines(account, kept[1].first_day, room)
            if not room or account.left:
                return
            lane.account = None
            if account.lines:
                yield _figures(*kept, account.change)
            if self._deadline.is_near():
                return
        lane.is_done = is_last

    def _kept(self, head: AccountHead) -> tuple[AccountDraft, AccountPeriod] | None:
        """None if it had no limit or pool on the day."""
        draft = as_of_now(self._backend, head)
        locale = draft.state.locale
        period = draft.period(locale.span(self._day).first_day) if locale else None
        return (draft, period) if period and (period.limits or period.totals.holders) else None

    def _take_lines(self, account: AccountInHand, first_day: date, room: int) -> int:
        """Says how much of the room it used, which is all of it unless no line is left to take."""
        keys, used = account.left, room
        if not keys:
            keys = self._backend.directory.ever_members(account.name, account.cursor, room)
            account.cursor, used = keys[-1] if keys else account.cursor, len(keys)
        changes: list[Totals] = []

        def note(head: Head) -> None:
            if seen := self._preview(head):
                before, after = (share_of(d, period_in(d, account.name, first_day)) for d in seen)
                if before.lines:  # or else that period is billed to another account
                    changes.append(after - before)

        account.left = work_on_lines(self._backend, keys, note, self._deadline)
        account.lines += len(changes)
        account.change = sum(changes, account.change)
        return used


def _figures(draft: AccountDraft, period: AccountPeriod, change: Totals) -> Figures:
    old = draft.figures(period)
    new = of_account.Figures(period, draft.catalogue, period.totals + change)
    step = minor_unit(period.locale.currency)
    before, after = (round_up(each.billable, step) for each in (old, new))
    can_bar = period.amounts_in_force() if period is draft.state.period else {}
    barred, bars = ({name for name in can_bar if each.has_used(name, 100)} for each in (old, new))
    counts = {
        "pool_charges_before": round_up(old.pool_charge, step),
        "pool_charges_after": round_up(new.pool_charge, step),
        "waived_before": round_up(old.waived, step),
        "waived_after": round_up(new.waived, step),
        "bars_placed": len(bars - barred),
        "bars_lifted": len(barred - bars),
    }
    return Figures.of(Move(draft.state.id, before, after), counts)
