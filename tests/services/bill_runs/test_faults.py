"""Runs whose jobs fail half way, and are lost, repeated and reordered, while the lines change."""

import json
from datetime import timedelta
from random import Random

import pytest

from billcap.aws.stores.bill_run_store import BillRunStore
from billcap.domain.rulebook.listings import Account
from billcap.local.emulator.stack import HandlerFailed, local_stack
from billcap.services.accounts.listing import save_accounts
from billcap.services.backend import now
from billcap.services.bill_runs import jobs, reckoning
from billcap.services.bill_runs.runs import abandon_run, check_month
from billcap.services.usage.withdrawal import withdraw_import
from tests.services.accounts.support import data
from tests.services.bill_runs.support import Biller, in_small_steps, number, rented
from tests.services.support import BOB, BY, call, jsonl
from tests.services.upkeep.support import AT
from tests.shortcut import send_quickly
from tests.simulation.table import stored_items

POOLED = 901, 902  # in an account that has an absorbing limit too


class Crash(BaseException):
    """As when Lambda stops a function: no handler of errors sees it."""


class BadQueue:
    """Holds a run's jobs, and does them as badly as SQS and Lambda may."""

    def __init__(self, stack, dice, monkeypatch):
        self.stack, self.dice, self.waiting, self.crashes = stack, dice, [], 0
        self._is_in_job = False
        monkeypatch.setattr(jobs, "enqueue", lambda _, task, sent: self.waiting.extend(sent))
        stack.backend.threads, stack.calls.send = 1, self._send

    def work(self, run, meanwhile, until=("ready",)):
        self.waiting.append({"run": run})
        while BillRunStore(self.stack.backend.table).get(run).stage not in until:
            if not self.waiting:  # all are lost, so the schedule looks at the run
                self.stack.set_clock(now() + timedelta(minutes=15))
                self.waiting.append({"run": run})
            self._do_one()
            meanwhile()

    def _do_one(self):
        job = self.waiting.pop(self.dice.randrange(len(self.waiting)))
        if self.dice.random() < 0.2:
            self.waiting.append(job)
        was_in_job, self._is_in_job = self._is_in_job, True
        try:
            if self.dice.random() > 0.05:
                jobs.do_run_job(self.stack.backend, job["run"], job.get("batch"))
        except Crash:
            self.crashes += 1
            self.waiting.append(job)
        self._is_in_job = was_in_job

    def _send(self, call):
        is_write = self._is_in_job and ("Write" in call.operation or "Put" in call.operation)
        if is_write and self.waiting and self.dice.random() < 0.1:
            self._do_one()  # a rival, which may be this job's twin
        if is_write and self.dice.random() < 0.08:
            raise Crash
        response = send_quickly(call)
        if is_write and self.dice.random() < 0.08:
            raise Crash
        return response


class Changes:
    def __init__(self, biller, dice):
        self.biller, self.dice, self.lines, self.imports = biller, dice, 0, []
        for _ in range(5):
            self._add()
        listed = Account.read({"id": "c", "limits": {"bill-limit": 8}})
        save_accounts(biller.backend, [listed], BY)
        biller.list(*(rented(n, tariff="pooled", account="c") for n in POOLED))
        biller.send(data("first", 5, number(POOLED[0]), start="2026-01-04T10:00:00Z"))

    def maybe(self):
        if self.dice.random() < 0.15:
            moves = self._add, self._use, self._use, self._withdraw, self._credit, self._move
            self.dice.choice([*moves, self._use_pool, self._use_pool])()

    def _add(self):
        self.lines += 1
        account, cycle_day = self.dice.choice([None, "a", "b"]), self.dice.choice([1, 15, 31])
        tariff = self.dice.choice(["basic", "basic", "euro"])
        self.biller.list(rented(self.lines, account=account, cycle_day=cycle_day, tariff=tariff))

    def _use(self):
        start = f"2026-0{self.dice.randint(1, 3)}-04T10:00:00Z"
        record = call("same", self.dice.randint(1, 50), number(self._line()), start=start)
        self.imports.append(self.biller.drop(f"{len(self.imports)}.jsonl", jsonl(record)))

    def _use_pool(self):
        start, line = f"2026-0{self.dice.randint(1, 3)}-04T10:00:00Z", self.dice.choice(POOLED)
        size = self.dice.randint(1, 5)
        records = data("d", size, number(line), start), call("c", size, number(line), start=start)
        self.imports.append(self.biller.drop(f"{len(self.imports)}.jsonl", jsonl(*records)))

    def _withdraw(self):
        if taken := [each for each in self.imports if each.status == "complete"]:
            withdraw_import(self.biller.backend, self.dice.choice(taken).id, BY)
            self.biller.stack.settle()

    def _credit(self):
        self.biller.act("credit", number(self._line()), amount="1.005")

    def _move(self):
        listed = self.biller.view(number(self._line())).state.line.as_line()
        self.biller.list(listed.model_copy(update={"account": self.dice.choice(["a", "b"])}))

    def _line(self):
        return self.dice.randint(1, self.lines)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_under_faults_the_runs_still_sum_to_the_statements(stack, monkeypatch, seed):
    in_small_steps(monkeypatch)
    biller, dice = Biller(stack), Random(seed)
    queue, changes, issued = BadQueue(stack, dice, monkeypatch), Changes(biller, dice), []

    half_done = check_month(stack.backend, "2026-01", BY).number
    queue.work(half_done, changes.maybe, until=("writing", "ready"))
    abandon_run(stack.backend, str(half_done), BY)
    for month, meanwhile in [
        *((month, changes.maybe) for month in ("2026-01", "2026-02", "2026-03")),
        ("2026-03", lambda: None),
    ]:
        run = check_month(stack.backend, month, BY)
        queue.work(run.number, meanwhile)
        issued.append(biller.issue(run, "it cannot wait"))
        biller.bills(issued[-1])
    assert queue.crashes
    assert any(own.pool_charge and own.waived for _, own in biller.own_charges())
    assert biller.billed_in(issued) == biller.statements_to("2026-03")


@pytest.mark.slow
def test_a_failing_line_is_named_and_the_run_goes_on_once_it_is_mended(monkeypatch):
    in_small_steps(monkeypatch)
    with local_stack(AT, strict=False) as stack:
        biller = Biller(stack, *map(rented, range(1, 5)))
        owed_by_line = reckoning.owed_by_line

        def failing(draft, periods):
            if draft.state.id == BOB:
                raise OSError("it cannot be read")
            return owed_by_line(draft, periods)

        monkeypatch.setattr(reckoning, "owed_by_line", failing)
        progress = biller.check("2026-01").progress
        assert (progress.done, progress.total, progress.failed_on) == (2, 4, f"line {BOB}")

        monkeypatch.setattr(reckoning, "owed_by_line", owed_by_line)
        stack.advance_to(now() + timedelta(minutes=15))
        assert len(biller.bills(biller.issue(biller.report(1)))) == 4


@pytest.mark.slow
def test_the_schedule_sends_again_the_jobs_that_were_lost(stack, monkeypatch):
    biller, send = Biller(stack, rented(1)), stack.backend.queues.send
    with monkeypatch.context() as patch:
        patch.setattr(
            stack.backend.queues,
            "send",
            lambda url, bodies: send(url, [b for b in bodies if "batch" not in json.loads(b)]),
        )
        assert biller.check("2026-01").status == "checking"
    stack.advance_to(now() + timedelta(minutes=30))
    assert biller.report(1).status == "ready"


@pytest.mark.slow
def test_a_run_stops_rather_than_bill_again_if_the_last_ones_reckoning_is_lost(stack):
    biller = Biller(stack, rented(1))
    biller.bill("2026-01")
    lost = [item.key for item in stored_items(stack, "bill-run#1#reckonings")]
    stack.backend.table.write_many(deletes=lost)
    with pytest.raises(HandlerFailed, match="bill run 1 has lost its item"):
        biller.check("2026-02")
    assert biller.report(2).status == "checking"


@pytest.mark.slow
def test_a_period_that_a_batched_read_misses_is_not_taken_for_an_unused_one(stack, monkeypatch):
    biller, table = Biller(stack, rented(1, start="2020-01-01")), stack.backend.table
    biller.send(call("a", 3))
    stack.advance_to(now() + timedelta(days=40))
    biller.act("credit", amount=1)  # which stores March
    get, get_many, asked = table.get, table.get_many, []

    def without_periods(keys):
        return get_many(key for key in keys if not key.sk.startswith("period#"))

    monkeypatch.setattr(table, "get_many", without_periods)
    monkeypatch.setattr(table, "get", lambda key: asked.append(key.sk) or get(key))
    assert biller.bills(biller.bill("2026-03")) == [(number(1), "11.01", "0.00")]
    assert [sk for sk in asked if "period#" in sk] == ["period#2026-03-01", "period#2026-02-01"]


def test_two_copies_of_a_job_that_see_different_figures_bill_the_usage_once(stack, monkeypatch):
    biller, reckon = Biller(stack, rented(1)), jobs.reckon

    def overtaken(backend, run, batch):
        monkeypatch.undo()
        jobs.do_run_job(backend, run.number, batch.number)
        stack.send_message(json.dumps(call("late", 3, start="2026-01-20T10:00:00Z")))
        stack.triggers["Usage"].poll(stack.invoke)
        assert biller.view().period(run.months.this).billable
        return reckon(backend, run, batch)

    monkeypatch.setattr(jobs, "reckon", overtaken)
    assert biller.bills(biller.bill("2026-01")) == [(number(1), "10.01", "0.00")]
    assert biller.bills(biller.bill("2026-01")) == [(number(1), "0.00", "1.00")]
