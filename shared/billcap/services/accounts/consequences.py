"""What an action would do to an account, in sentences that are worked out from a preview of it."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from functools import partial

from billcap.aws.lines.heads import Head
from billcap.config.words.phrases import listed
from billcap.domain.account.actions import AccountAction
from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.review import review
from billcap.domain.account.state import AccountPeriod
from billcap.domain.line.actions.limits import SetLimit
from billcap.domain.line.decide import decide
from billcap.domain.line.membership.following import follow, period_in
from billcap.domain.line.membership.shares import Totals, share_of
from billcap.domain.reports.wording import say_date, say_money
from billcap.domain.values.plurals import counted
from billcap.services.accounts.actions import AccountPreview
from billcap.services.accounts.plans import PlanChange
from billcap.services.backend import Backend, now
from billcap.services.lines.changes import context_for
from billcap.services.lines.consequences import SUBJECTS
from billcap.services.lines.unreadable import read_lines

# To foresee what a new limit has used, every line's period is rated again.
MOST_LINES_FORESEEN = 100
_MOST_RECORDS_FORESEEN = 50_000


def account_consequence(backend: Backend, action: AccountAction, seen: AccountPreview) -> str:
    """Such as "Lifting this bar makes £6.00 chargeable and frees the account's 12 lines ..."."""
    before, after = seen
    subject, name, period = SUBJECTS[action.action], action.name, after.state.period
    if period is None:
        is_set = isinstance(action, SetLimit)
        effect = "takes effect once the account has a line" if is_set else "changes no charge"
        return f"{subject} {effect}."
    if isinstance(action, SetLimit) and action.starting != "now":
        return f"{subject} takes effect on {say_date(period.span.end_day)}."

    old = before.state.period
    is_switched_on = isinstance(action, SetLimit) and (old is None or old.amount_of(name) is None)
    needs_count = is_switched_on or period.new_limits or not period.is_counted
    known = _as_if_counted(backend, after, period) if needs_count else after
    effects = [*(_charges(before, known) if known else ()), *_bars(before, known or after)]
    if is_switched_on:
        bars = after.figures(period).limits[name].comes_with
        effects += (f"places the {bar} bar on each line that has not declined it" for bar in bars)
    if not effects:
        effects = ["changes no charge so far" if known else "takes effect as its lines are counted"]
    sentences = [f"{subject} {listed(effects)}"]
    if commitments := list(_commitments(before, after, period, name)):
        sentences[0] += f", and {listed(commitments)}"
    if set(before.state.barring).difference((known or after).state.barring):
        others = (known or after).state.barring
        sentences.append(
            f"{listed(others)} still bars them" if others else "A line's own bars stay"
        )
    if not known and period.amount_of(name) is not None:
        has_bars = after.figures(period).limits[name].bars
        sentences += ["If they have reached it already, all are barred"] if has_bars else []
    return " ".join(f"{each}." for each in sentences)


def plan_consequence(backend: Backend, changes: list[PlanChange]) -> str:
    """Of changing the plan of all an account's lines."""
    subject, changed = SUBJECTS["change-plan"], [each for each in changes if each.events]
    if not changed:
        return f"{subject} changes nothing."
    facts = [event.facts for each in changed for event in each.events]
    days = sorted({date.fromisoformat(str(each["starts_on"])) for each in facts})
    when = say_date(days[0]) + (f" to {say_date(days[-1])}" if days[1:] else "")
    share = f"{len(changed):,} of " if len(changed) < len(changes) else ""
    lines = f"{share}the account's {counted(len(changes), 'line')}"
    warnings = sorted({f"Warning: {each['warning']}" for each in facts if each["warning"]})
    opening = f"{subject} takes effect for {lines} {'from' if days[1:] else 'on'} {when}"
    return " ".join(f"{each}." for each in [opening, *_plan_details(backend, changed), *warnings])


def _plan_details(backend: Backend, changed: list[PlanChange]) -> Iterator[str]:
    rulebook = backend.configs.newest(now())
    plans = [(each.head.state.coming_plan, each.after.coming_plan) for each in changed]
    differences: Counter[str] = Counter()
    for old, new in plans:
        if old.tariff != new.tariff:
            differences[f"move from {old.tariff} to {new.tariff}"] += 1
        if old.term_months != new.term_months:
            differences[f"have a first term of {counted(new.term_months, 'month')}"] += 1
        differences.update(f"gain {each}" for each in new.options if each not in old.options)
        differences.update(f"lose {each}" for each in old.options if each not in new.options)
    yield from (f"{counted(n, 'line')} will {what}" for what, n in sorted(differences.items()))
    for currency in sorted({rulebook.tariff(new.tariff).currency for _, new in plans}):
        alike = [pair for pair in plans if rulebook.tariff(pair[1].tariff).currency == currency]
        was, will_be = (sum(pair[side].rental for pair in alike) for side in (0, 1))
        if was != will_be:
            amounts = " to ".join(say_money(each, currency) for each in (was, will_be))
            yield f"Their monthly rental goes from {amounts} in all"


def _as_if_counted(
    backend: Backend, after: AccountDraft, period: AccountPeriod
) -> AccountDraft | None:
    """As it will be once its lines have heard. None if a request cannot ask them all."""
    account, day = after.state.id, period.first_day
    if after.state.unread:
        return None
    keys = backend.directory.ever_members(account, limit=MOST_LINES_FORESEEN + 1)
    if len(keys) > MOST_LINES_FORESEEN:
        return None
    unread: list[str] = []
    heads = list(read_lines(backend, keys, lambda head: head, unread.append).values())
    if unread or sum(h.state.period.balance.records for h in heads) > _MOST_RECORDS_FORESEEN:
        return None
    hear = partial(follow, word=after.word(day))

    def share(head: Head) -> Totals:
        line = decide(head.state, context_for(backend, head, is_preview=True), hear)[0]
        return share_of(line, period_in(line, account, day))

    copy = AccountDraft(after.state, after.now, after.catalogue, after.books)
    if copied := copy.state.period:
        copied.totals = sum(backend.overlap(share, heads), period.erased or Totals())
        copied.is_counted, copied.new_limits = True, ()
    review(copy)
    return copy


def _charges(before: AccountDraft, after: AccountDraft) -> Iterator[str]:
    old, new = before.state.period, after.state.period
    if new and (more := (before.figures(old).waived if old else 0) - after.figures(new).waived):
        amount = say_money(abs(more), new.locale.currency)
        yield f"makes {amount} chargeable" if more > 0 else f"takes {amount} off this period's bill"


def _bars(before: AccountDraft, after: AccountDraft) -> Iterator[str]:
    if (period := after.state.period) is None:
        return
    lines = f"the account's {counted(period.totals.lines, 'line')}"
    for name in before.state.barring:
        if name not in after.state.barring:
            yield f"frees {lines} from the {name} bar"
    for name in after.state.barring:
        if name not in before.state.barring:
            yield f"bars {lines} under {name} until {say_date(period.span.end_day)}"


def _commitments(
    before: AccountDraft, after: AccountDraft, period: AccountPeriod, name: str
) -> Iterator[str]:
    old, until = before.state.period, say_date(period.span.end_day)
    if old is None:
        return
    if period.limits_locked and not old.limits_locked:
        yield f"no new cap can be set until {until}"
    elif name in after.state.resting_limits and name not in before.state.resting_limits:
        yield f"{name} is off until {until}"
    if name in old.limits:
        most = after.figures(period).limits[name].raises_per_period
        if old.limits[name].raises < period.limits[name].raises == most:
            yield f"{name} cannot be raised again until {until}"
    if name in before.state.barring and name in after.state.barring:
        yield "its lines stay barred"
