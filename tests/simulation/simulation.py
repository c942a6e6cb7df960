"""One seed: months of a reseller's life under faults, then calm, then the checks."""

import random as shared_random
import traceback
from collections import Counter
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from random import Random
from unittest.mock import patch

from moto.moto_api._internal import mock_random
from moto.sqs.models import sqs_backends

from billcap.aws import items, table
from billcap.aws.lines import command_log, directory
from billcap.local.emulator.stack import local_stack
from billcap.local.emulator.template import ACCOUNT, REGION
from billcap.services.backend import now
from billcap.services.telemetry import InvocationFailed
from billcap.services.upkeep.redrive import DeadLetterQueues, redrive
from tests.simulation.carrier import Carrier
from tests.simulation.event_checks import check_events
from tests.simulation.faults import Faults
from tests.simulation.operator_desk import INJECTED, Clerk, Operator
from tests.simulation.poller import Poller
from tests.simulation.reseller import Reseller
from tests.simulation.table import stored_items
from tests.simulation.transit import Transit
from tests.simulation.usage_checks import check_usage
from tests.simulation.witness import Witness
from tests.simulation.worklist_checks import check_worklist

BURSTS = 8
# A rival meter brings new usage, whose alerts can be raced in turn. A usual seed has about ten.
_MOST_RIVAL_METERS = 60
_PARAMETERS = {"WebhookUrl": "https://hooks.example.com/billcap"}  # answered in memory


@dataclass
class Outcome:
    seed: int
    days: int
    records: int
    faults: Counter
    calls_seen: set
    calls_killed: set
    violations: list[str]
    digest: str  # of all that is stored, and all that was sent out


def simulate(seed, on_log=None):
    random = Random(seed)
    began = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(hours=random.randrange(365 * 24))
    with local_stack(began, _PARAMETERS, strict=False) as stack, seeded(stack, seed):
        stack.cloudwatch.on_log = on_log
        life = _Life(stack, random)
        try:
            life.live()
            life.calm_down()
            violations = list(life.violations())
        except Exception:
            violations = [f"the run stopped: {traceback.format_exc()}"]
        faults, outside = life.faults, stack.outside
        stored = [item.serialize() for item in stored_items(stack, "")]
        return Outcome(
            seed,
            (now() - began).days,
            sum(len(sent.records) for sent in life.carrier.book),
            +faults.injected,
            faults.calls_seen,
            faults.calls_killed,
            violations,
            sha256(repr([stored, outside.commands, outside.messages]).encode()).hexdigest()[:16],
        )


@contextmanager
def seeded(stack, seed):
    stack.backend.threads = 1
    shared_random.seed(seed)
    mock_random.seed(seed)
    with ExitStack() as patches:
        patches.enter_context(patch("os.urandom", Random(seed).randbytes))  # for uuid4
        # For speed: no pause between attempts, and fewer empty shards to ask at each tick.
        patches.enter_context(patch("time.sleep", lambda seconds: None))
        for module in (items, table):
            patches.enter_context(patch.multiple(module, SHARDS=2, DUE_SHARDS=2))
        patches.enter_context(patch.object(directory, "SHARDS", 2))
        patches.enter_context(patch.object(command_log, "SHARDS", 2))
        patches.callback(shared_random.seed)
        patches.callback(mock_random.seed)
        yield


class _Life:
    def __init__(self, stack, random):
        self._stack, self._random = stack, random
        self.faults = faults = Faults(random)
        self._reseller = Reseller(random, now())
        self._customers = self._reseller.customers
        self._clerk = Clerk(faults)
        self.carrier = Carrier(stack, random, self._customers, self._clerk)
        self._operator = Operator(stack, random, self._reseller, self._clerk)
        self._poller = Poller(stack, random, self._clerk)
        self._witness = Witness(stack, faults)
        self._all_were_retried = random.random() < 0.5
        self._dead_letters = DeadLetterQueues(
            usage=stack.template.ref("UsageDeadLetters"),
            other=stack.template.ref("OtherDeadLetters"),
        )
        Transit(stack, random, faults)
        faults.race = self._race

    def live(self):
        random, operator = self._random, self._operator
        operator.set_up()
        mendings = [operator.add_the_latecomer, operator.price_picture_messages]
        planned = dict(zip(random.sample(range(1, BURSTS - 1), 2), mendings, strict=True))
        for burst in range(BURSTS):
            self._pass_time(self._next_burst())
            self.faults.maybe_take_something_down()
            self._clerk.follow_up()
            for _ in range(random.randint(2, 4)):
                self._do_something()
                if random.random() < 0.4:
                    self._stack.step()
                if random.random() < 0.3:
                    self._poller.poll()
            if burst in planned:
                self._stack.step()  # so that some of what it mends is in flight
                planned[burst]()
            if self._reseller.wants_acknowledgements:
                operator.acknowledge_commands()

    def calm_down(self):
        self._pass_time(now() + timedelta(hours=self._random.choice([0, 1, 30])))
        self.faults.are_on = False
        self._clerk.follow_up()
        self._pass_time(now() + timedelta(hours=50))  # the longest delay
        if self._all_were_retried:
            self._operator.retry_rejects()
        self._pass_time(now() + timedelta(hours=5))  # the longest wait between an alert's attempts
        # End just after a tick, when nothing that is due can be waiting for one.
        self._pass_time(now().replace(minute=0, second=0, microsecond=0) + timedelta(hours=1))
        while self._poller.poll():
            pass

    def violations(self):
        stack, customers = self._stack, self._customers
        for what, error in stack.cloudwatch.faults:
            is_injected = isinstance(error, (*INJECTED, InvocationFailed))
            if "not authorized" in what or not (is_injected or "503" in str(error)):
                yield f"{what}, of no injected fault: {error!r}"
        for name, queue in sqs_backends[ACCOUNT][REGION].queues.items():
            if queue._messages:
                yield f"{len(queue._messages)} messages are left in {name}"
        yield from (f"{item.pk} is overdue" for item in stack.backend.table.due(now()))
        yield from check_usage(stack, customers, self.carrier.book, self._all_were_retried)
        yield from self._poller.violations()
        yield from check_worklist(stack)
        yield from check_events(
            stack, customers, self._witness, self._operator.done, self._poller.commands
        )

    def _next_burst(self):
        """Often just before a line's period turns, so that it turns in the middle of a change."""
        random = self._random
        latest = now() + timedelta(days=random.choice([0.01, 1, 12, 24, 32]))
        turns = [turn for each in self._customers if (turn := each.next_turn(now())) < latest]
        if turns and random.random() < 0.5:
            return max(now(), max(turns) - timedelta(seconds=random.randint(5, 40)))
        return latest.replace(microsecond=0)

    def _pass_time(self, until):
        """The operator answers the dead-letter alarm within a day or so."""
        queues = sqs_backends[ACCOUNT][REGION].queues
        while True:
            stop = min(until, now() + timedelta(days=1))
            self._stack.run_until(stop)
            self._stack.set_clock(stop)
            if any(queues[url.split("/")[-1]]._messages for _, url in self._dead_letters):
                self.faults.injected["dead letters redriven"] += 1
                self._clerk.insist_on(lambda: redrive(self._stack.backend, self._dead_letters))
            if stop == until:
                return

    def _do_something(self):
        random, operator = self._random, self._operator
        deeds = {
            self.carrier.deliver: 10,
            lambda: operator.act_on(random.choice(self._customers)): 5,
            lambda: operator.withdraw_one_of(self.carrier.book): 1,
            operator.retry_rejects: 1,
        }
        random.choices(list(deeds), list(deeds.values()))[0]()

    def _race(self, about):
        """Another meter, the operator or the rollover gets to the same line first."""
        random, stack = self._random, self._stack
        customer = next((each for each in self._customers if each.id in about), None)
        if customer is None:
            rival = random.choice(["a twin", "a withdrawal"] if "import#" in about else ["a twin"])
        elif customer.next_turn(now()) - now() < timedelta(minutes=1):
            rival = "the rollover"
        else:
            rival = random.choice(["a meter", "a meter", "the operator", "the operator", "a twin"])
        if rival == "a meter" and self.faults.injected["raced by a meter"] >= _MOST_RIVAL_METERS:
            rival = "a twin"
        self.faults.injected.update({"race": -1, f"raced by {rival}": 1})

        if rival == "a meter":
            self.carrier.deliver_for(customer)
        elif rival == "the operator":
            self._operator.act_on(customer)
        elif rival == "a withdrawal":
            own = [sent for sent in self.carrier.book if sent.import_id and sent.import_id in about]
            self._operator.withdraw_one_of(own)
        elif rival == "the rollover":
            stack.set_clock(customer.next_turn(now()))
            stack.triggers["QuarterHour"].fire()
            stack.step()
        stack.step()  # a twin is whatever else is waiting, which may be a copy of the same message
