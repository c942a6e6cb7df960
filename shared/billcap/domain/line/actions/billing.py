"""Changing a bill without changing the usage on it."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from billcap.domain.line.actions.base import Action
from billcap.domain.line.draft import Draft
from billcap.domain.line.fair_use import review_breaches
from billcap.domain.rulebook.schema import Day, Money
from billcap.domain.values.errors import Invalid, Refused
from billcap.domain.values.money import format_money


class Credit(Action):
    """Credit the current period's statement. No limit sees it."""

    action: Literal["credit"] = "credit"
    amount: Money

    needs_live_line: ClassVar[bool] = False

    def _apply(self, draft: Draft) -> None:
        if not self.amount:
            raise Invalid("amount: a credit must be above zero")
        period = draft.edit()
        period.credits += self.amount
        currency = draft.terms(period).tariff.currency
        draft.emit("credited", None, period, amount=format_money(self.amount), currency=currency)


class Rerate(Action):
    """Price a period again under the newest version of its tariff.

    `rated` is what a preview showed that it will come to, so nobody re-rates unseen. `version`
    names another than the newest, so long as it is not older than the period's own.
    """

    action: Literal["rerate"] = "rerate"
    period: Day
    rated: Money | None = None
    version: Annotated[int, Field(ge=1)] | None = None

    needs_live_line: ClassVar[bool] = False

    def _apply(self, draft: Draft) -> None:
        period = draft.edit(self.period)
        before, version_before = format_money(period.balance.rated), period.version
        waived_before = format_money(period.balance.waived)
        if self.version and not period.version <= self.version <= draft.newest_version:
            raise Invalid(
                f"version: {self.version} is not from the period's own, {period.version}, "
                f"to the newest, {draft.newest_version}"
            )
        period.version = self.version or draft.newest_version
        draft.refold(period)
        review_breaches(draft, period)  # a cure changes the figure that is to be confirmed
        after = format_money(period.balance.rated)
        if self.rated != period.balance.rated and not draft.is_preview:
            message = (
                f"re-rating takes rated from {before} to {after}; confirm with rated = {after}"
            )
            raise Refused("conflict", message)
        draft.emit(
            "period-rerated",
            period.plan.tariff,
            period,
            version_before=version_before,
            version=period.version,
            rated_before=before,
            rated=after,
            waived_before=waived_before,
            waived=format_money(period.balance.waived),
        )
