import pytest

from billcap.aws.accounts.account_store import StoredBooks
from billcap.aws.lines import line_store
from billcap.aws.stores.bill_run_store import BillRunStore
from billcap.domain.account.draft import AccountDraft
from billcap.services.accounts import plans
from billcap.services.bill_runs import reckoning
from billcap.services.prices import rerating_jobs
from billcap.services.usage import meter
from tests.simulation.companies import simulate_companies

pytestmark = pytest.mark.slow


def test_under_faults_an_account_is_the_sum_of_its_lines_and_its_bar_is_on_each():
    outcome = simulate_companies(1)
    assert outcome.violations == []
    assert outcome.bars > 0
    assert outcome.plans > 0
    assert outcome.faults.total() > 50


@pytest.mark.parametrize(
    ("owner", "step", "in_its_place", "symptom"),
    [
        (meter, "_tell_accounts", lambda *_: None, "the audit says of account"),
        (line_store, "report_items", lambda *_: [], "the audit says of account"),
        (StoredBooks, "shares", lambda *_: {}, "lines, "),
        (AccountDraft, "visit_lines", lambda *_: None, "is still counting"),
        (plans, "go_on_changing_plans", lambda *_: None, "is left locked"),
        (BillRunStore, "billed", lambda *_: {}, "the runs have billed"),
        (reckoning, "kept_figures", lambda *_: [], "the runs have billed"),
        (rerating_jobs, "work_on_lines", lambda *_: [], "was not re-rated"),
    ],
)
def test_a_step_that_is_left_out_is_reported(monkeypatch, owner, step, in_its_place, symptom):
    monkeypatch.setattr(owner, step, in_its_place)
    violations = (each for seed in range(1, 9) for each in simulate_companies(seed).violations)
    assert any(symptom in each for each in violations)
