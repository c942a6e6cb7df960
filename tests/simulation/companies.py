"""One seed of accounts: lines that use, join and leave under faults, across a month's end.

The checks work out each account's figures from the records that were sent and from which account
each of its lines' periods ended up in, with the prices below and none of Billcap's arithmetic.
Meanwhile whole accounts change plan, the prices rise, March is re-rated, and each month is billed.
"""

import traceback
from collections import Counter
from datetime import UTC, datetime, timedelta
from functools import partial
from random import Random
from typing import NamedTuple
from unittest.mock import patch

from moto.sqs.models import sqs_backends

from billcap.aws.accounts import account_store
from billcap.aws.accounts.rollouts import Rollouts
from billcap.config.configuration import Configuration
from billcap.domain.account.actions import read_account_action
from billcap.domain.line.actions import read_action
from billcap.domain.rulebook.listings import Account, Line
from billcap.local.emulator.stack import local_stack
from billcap.local.emulator.template import ACCOUNT, REGION
from billcap.services.accounts import counting, plans
from billcap.services.accounts.actions import act_on_account
from billcap.services.accounts.audit import audit_accounts
from billcap.services.accounts.listing import save_accounts
from billcap.services.accounts.rules import Busy, turn_at
from billcap.services.accounts.views import kept_periods, view_account
from billcap.services.admin.configure import apply_configuration
from billcap.services.backend import now
from billcap.services.bill_runs import jobs, writing
from billcap.services.bill_runs.reckoning import Unreckoned
from billcap.services.lines.actions import act
from billcap.services.lines.enrolment import save_lines
from billcap.services.lines.views import view_lines
from billcap.services.prices import rerating_jobs
from billcap.services.telemetry import InvocationFailed
from billcap.services.upkeep.audit import audit_all
from billcap.services.upkeep.redrive import DeadLetterQueues, redrive
from billcap.services.usage.imports import submit_records
from tests.simulation.billing_office import BillingOffice
from tests.simulation.faults import Faults
from tests.simulation.operator_desk import INJECTED, Clerk
from tests.simulation.simulation import seeded
from tests.simulation.transit import Transit
from tests.simulation.worklist_checks import check_worklist

TICKS = 16
ACCOUNTS = ("acme", "bolt")
LINES = [f"+4477009000{n:02}" for n in range(7)]

_GB, _POUND = 1024**3, 1_000_000
_POOL = {"name": "data", "kinds": ["data"], "amount": "1GB", "alerts": [80]}


class Outcome(NamedTuple):
    seed: int
    bars: int  # that accounts placed
    plans: int  # changes of a whole account's that the queue had to carry on
    faults: Counter
    violations: list[str]


def simulate_companies(seed):
    random = Random(seed)
    began = datetime(2026, 4, 1, tzinfo=UTC) - timedelta(minutes=random.randint(5, 240))
    with (
        local_stack(began, strict=False) as stack,
        seeded(stack, seed),
        # So that a few lines take several steps of a round, and do not all fit a head.
        patch.object(counting, "LINES_PER_COUNT", 3),
        patch.multiple(plans, LINES_PER_PAGE=2, TIME_FOR_PAGES=timedelta(0)),
        patch.object(account_store, "SHARES_IN_HEAD", 2),
        patch.multiple(jobs, KEYS_PER_BATCH=3, BATCHES_AT_A_TIME=2),
        patch.object(writing, "POSTINGS_PER_PIECE", 6),
        patch.object(rerating_jobs, "LINES_PER_PAGE", 3),
    ):
        life = _Life(stack, random)
        try:
            life.live()
            violations = list(life.violations())
        except Exception:
            violations = [f"the run stopped: {traceback.format_exc()}"]
        bars = {each["id"] for each in stack.outside.events if each["type"] == "bar-placed"}
        return Outcome(seed, len(bars), life.plans_handed_on, +life.faults.injected, violations)


def _configuration(version):
    """A minute costs as many pounds as the version's number, and a gigabyte five times that."""
    tariff = {
        "timezone": "UTC",
        "vat_percent": 20,
        "rates": [{"kinds": ["call"], "price": version}],
        "allowances": [_POOL | {"pooled": True, "price": 5 * version, "block": "1GB"}],
        "options": {"roam": {"all_or_none": True}},
    }
    return Configuration.with_built_in_limits({"tariffs": {"t": tariff}})


def _line(id, account):
    return Line.read({"id": id, "tariff": "t", "account": account, "start": "2026-02-01"})


class _Life:
    def __init__(self, stack, random):
        self._stack, self._backend, self._random = stack, stack.backend, random
        apply_configuration(stack.backend, _configuration(1), "operator")
        listed = Account.read({"id": "acme", "limits": {"bill-limit": 20}})
        save_accounts(stack.backend, [listed], "operator")
        first = [_line(id, ACCOUNTS[n // 4]) for n, id in enumerate(LINES[:-1])]
        save_lines(stack.backend, first, "operator")
        stack.settle()
        self.faults = faults = Faults(random)
        self._clerk, self._records, self._asked = Clerk(faults), {}, 0
        self.plans_handed_on = 0
        self._office = BillingOffice(stack, self._clerk, _configuration(2))
        stack.calls.send, faults.race = faults.send, self._race
        Transit(stack, random, faults)

    def live(self):
        random = self._random
        for _ in range(TICKS):
            self._pass_time(timedelta(minutes=random.choice([0, 2, 20, 60])))
            self.faults.maybe_take_something_down()
            self._clerk.follow_up()
            self._office.go_on_billing()
            if random.random() < 0.3:
                self._office.go_on_rerating()
            for _ in range(2):
                self._do_something()
                if random.random() < 0.4:
                    self._stack.step()
        self.faults.are_on = False
        self._pass_time(timedelta(minutes=2))
        self._clerk.follow_up()
        self._pass_time(timedelta(hours=50))  # the longest delay
        ref = self._stack.template.ref
        dead = DeadLetterQueues(usage=ref("UsageDeadLetters"), other=ref("OtherDeadLetters"))
        redrive(self._backend, dead)
        self._pass_time(timedelta(hours=5))
        self._office.finish()

    def violations(self):
        stack = self._stack
        for what, error in stack.cloudwatch.faults:
            cause = error.__cause__ if isinstance(error, Unreckoned) else error
            if "not authorized" in what or not isinstance(cause, (*INJECTED, InvocationFailed)):
                yield f"{what}, of no injected fault: {cause!r}"
        for name, queue in sqs_backends[ACCOUNT][REGION].queues.items():
            if queue._messages:
                yield f"{len(queue._messages)} messages are left in {name}"
        for findings in (*audit_all(self._backend), *audit_accounts(self._backend)):
            yield from (f"the audit says of {each.line}: {each.detail}" for each in findings)
        yield from check_worklist(stack)
        lines = view_lines(self._backend, LINES)
        for name in ACCOUNTS:
            account = view_account(self._backend, name)
            for period in kept_periods(self._backend, account):
                yield from self._check_period(account, period, lines)
            yield from self._check_lines(account, lines)
            yield from self._check_plans(name, lines)
        yield from self._office.violations(ACCOUNTS, lines)

    def _check_period(self, account, period, lines):
        name, day = account.state.id, period.first_day
        periods = {each.state.id: each.period(day) for each in lines}
        ids = {id: period.version for id, period in periods.items() if period.account == name}
        records = [r for r in self._records.values() if r["line"] in ids and r["month"] == day]
        calls = sum(each.get("seconds", 0) // 60 * ids[each["line"]] for each in records)
        beyond = max(0, sum(each.get("bytes", 0) // _GB for each in records) - len(ids))
        pool = 5 * min(ids.values(), default=0) * beyond
        figures = account.figures(period)
        found = figures.totals.lines, figures.totals.billable, figures.pool_charge
        if found != (len(ids), calls * _POUND, pool * _POUND):
            yield f"{name} has {found} from {day}, for {len(ids)} lines, {calls} and {pool}"
        for limit in period.limits:
            if (used := figures.used_of(limit)) != (calls + pool) * _POUND:
                yield f"{limit} of {name} has used {used} from {day}, and not {calls + pool}"
        if not account.state.is_settled(period):
            yield f"{name} is still counting its period from {day}"
        if period is account.state.period:
            amounts = period.amounts_in_force().items()
            reached = {limit for limit, amount in amounts if (calls + pool) * _POUND >= amount}
            if reached != set(account.state.barring):
                yield f"{name} is barred by {account.state.barring}, and has reached {reached}"

    def _check_lines(self, account, lines):
        name, outside = account.state.id, self._stack.outside
        own = [each.state for each in lines if each.state.line.account == name]
        for state in own:
            if outside.bars(state.id) != (["outgoing"] if account.state.barring else []):
                yield f"the network holds {outside.bars(state.id)} on {state.id} of {name}"
        events = {each["id"]: each for each in outside.events if each.get("account") == name}
        warnings = Counter(
            (each["period"], each["name"], each["amount"], each["percent"])
            for each in events.values()
            if each["type"] == "threshold"
        )
        yield from (f"{name} was warned of {key} twice" for key, n in warnings.items() if n > 1)

    def _check_plans(self, name, lines):
        own = [each.state for each in lines if each.state.line.account == name]
        if len({state.coming_plan.options for state in own}) > 1:
            yield f"some lines of {name} have an all_or_none option, and some do not"
        if Rollouts(self._backend.table).get(name):
            yield f"the plans of {name} are still being changed"
        try:
            with turn_at(self._backend, [name]):
                pass
        except Busy:
            yield f"{name} is left locked"

    def _pass_time(self, duration):
        self._stack.run_until(until := now() + duration)
        self._stack.set_clock(until)

    def _do_something(self):
        deeds = {self._use: 10, self._move: 4, self._act: 4, self._change_plan: 1}
        deeds[self._change_every_plan] = 2
        self._random.choices(list(deeds), list(deeds.values()))[0]()

    def _use(self):
        random, records = self._random, []
        for _ in range(random.randint(1, 4)):
            if self._records and random.random() < 0.2:
                old = random.choice(list(self._records.values()))
                record = old | {"revision": old["revision"] + 1}
            else:
                start = now() - timedelta(days=random.choice([0, 0, 0, 3, 40]))
                record = {"id": str(len(self._records)), "line": random.choice(LINES[:-1])}
                record |= {"kind": random.choice(["call", "data"]), "start": str(start)}
                record |= {"revision": 0, "month": start.date().replace(day=1)}
            if record["kind"] == "call":
                record |= {"seconds": 60 * random.randint(1, 9), "to": "02079460123"}
            else:
                record |= {"bytes": _GB * random.randint(1, 2)}
            self._records[record["id"]] = record
            records.append({key: value for key, value in record.items() if key != "month"})
        post = partial(submit_records, self._backend, records, "default", "carrier")
        self._clerk.insist_on(partial(post, unique=str(records)))

    def _move(self):
        line = _line(self._random.choice(LINES), self._random.choice(ACCOUNTS))
        self._clerk.insist_on(partial(save_lines, self._backend, [line], "operator"))

    def _act(self):
        choice = self._random.choice
        setting = {"action": "set-limit", "amount": choice([5, 20, 60])}
        asked = choice([setting] * 3 + [{"action": "lift-bar"}, {"action": "remove-limit"}])
        action = read_account_action(asked | {"name": choice(["bill-limit", "credit-limit"])})
        self._insist(partial(act_on_account, self._backend, choice(ACCOUNTS), action))

    def _change_plan(self):
        """It is refused unless the line is alone in its account."""
        action = read_action({"action": "change-plan", "options": ["roam"]})
        self._insist(partial(act, self._backend, self._random.choice(LINES), action))

    def _change_every_plan(self):
        """Mostly to what a new line has, or few lines could move between the accounts."""
        name, options = self._random.choice(ACCOUNTS), self._random.choice([["roam"], [], []])
        plan = {"options": options, "rental": self._random.randint(1, 9)}
        action = read_action({"action": "change-plan", **plan})
        answer = self._insist(partial(plans.change_account_plan, self._backend, name, action))
        self.plans_handed_on += bool(answer and not answer.is_finished)

    def _insist(self, request):
        self._asked += 1
        return self._clerk.insist_on(partial(request, "operator", f"request-{self._asked}"))

    def _race(self, about):
        if self._random.random() < 0.5:
            self._do_something()
        self._stack.step()
