"""Placing and lifting bars by hand."""

from typing import Literal

from billcap.domain.line.actions.base import Action
from billcap.domain.line.actions.limits import confirm, switch_off
from billcap.domain.line.bars import lifts_on, place_standing_bar
from billcap.domain.line.draft import Draft
from billcap.domain.rating.account_terms import OF_ACCOUNT
from billcap.domain.rulebook.limits import Bar
from billcap.domain.rulebook.schema import Name
from billcap.domain.values.errors import Refused
from billcap.domain.values.money import format_money


class PlaceBar(Action):
    """Place a standing bar, which stays until it is lifted."""

    action: Literal["place-bar"] = "place-bar"
    name: Bar

    def _apply(self, draft: Draft) -> None:
        place_standing_bar(draft, self.name)


class LiftBar(Action):
    """Switch a barring limit off until its next period or day, or remove a standing bar."""

    action: Literal["lift-bar"] = "lift-bar"
    name: Name

    def _apply(self, draft: Draft) -> None:
        state, period = draft.state, draft.edit()
        if self.name in state.barring:
            self._lift_limit(draft)
            return

        bar = next((bar for bar in state.standing_bars if bar == self.name), None)
        if bar is None:
            raise Refused("not-found", self._why_not_found(draft))
        if fee := state.standing_bars.pop(bar):
            item = f"removal of the {bar} bar"
            period.fees[item] = period.fees.get(item, 0) + fee
        draft.emit(
            "bar-lifted",
            bar,
            period,
            of="standing",
            still_barred="barred" in state.watches(),
            fee=format_money(fee),
            currency=draft.terms(period).tariff.currency,
        )

    def _why_not_found(self, draft: Draft) -> str:
        period, name = draft.current, self.name.removeprefix(OF_ACCOUNT)
        if name not in period.account_barring:
            causes = [*draft.state.barring, *draft.state.standing_bars, *period.account_barring]
            hint = f"; name what bars it: {' or '.join(causes)}" if causes else ""
            return f"{draft.state.id} has no bar {self.name!r}{hint}"
        return (
            f"{draft.state.id} is barred by the {name} of its account, {period.account!r}; "
            "lift that bar, or raise that limit, on the account"
        )

    def _lift_limit(self, draft: Draft) -> None:
        state, period, name = draft.state, draft.edit(), self.name
        state.latches.pop(name, None)
        if not period.has_used(name, 100):  # it was only latched, and stays on guard
            period.limits_locked |= draft.terms(period).limits[name].locks_after_removal
            return
        amount = state.resting_limits[name] = period.amounts_in_force()[name]
        switch_off(draft, name)
        until = lifts_on(draft, name).isoformat()
        confirm(draft, "limit-rested", name, None, amount, resets_on=until)
