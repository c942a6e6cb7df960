"""`python -m tests.simulation --seeds 200`, or `--replay 17` to see one seed again."""

import sys
from argparse import ArgumentParser
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.simulation.companies import simulate_companies
from tests.simulation.simulation import simulate
from tests.simulation.switches import simulate_switch
from tests.simulation.trunk import run_trunk

_ACCOUNTS_EVERY = 3  # seeds, since their story takes as long as the other two together


def main():
    parser = ArgumentParser(prog="python -m tests.simulation", description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="how many to run")
    parser.add_argument("--first", type=int, default=1, help="the seed to begin with")
    parser.add_argument("--replay", type=int, metavar="SEED", help="run one, and print its logs")
    parser.add_argument("--trunk-calls", type=int, default=300_000, help="0 leaves the trunk out")
    options = parser.parse_args()
    if options.seeds < 1:
        parser.error("--seeds must be at least 1")
    if options.replay is not None:
        outcome = simulate(options.replay, on_log=print)
        print(f"seed {outcome.seed} ends with digest {outcome.digest}")
        seed = options.replay
        return report([outcome], None, [simulate_switch(seed)], [simulate_companies(seed)])
    with ProcessPoolExecutor() as pool:
        trunk = pool.submit(run_trunk, options.trunk_calls) if options.trunk_calls else None
        seeds = range(options.first, options.first + options.seeds)
        lives, switches = pool.map(simulate, seeds), pool.map(simulate_switch, seeds)
        return report(
            lives, trunk, switches, pool.map(simulate_companies, seeds[::_ACCOUNTS_EVERY])
        )


def report(outcomes, running_trunk=None, switches=(), companies=()):
    totals, faults, seen, killed = Counter(), Counter(), set(), set()
    grants = account_bars = 0
    for outcome in outcomes:
        for violation in outcome.violations:
            print(f"seed {outcome.seed}: {violation}", flush=True)
        totals.update(seeds=1, days=outcome.days, records=outcome.records)
        totals.update(faults=outcome.faults.total(), violations=len(outcome.violations))
        faults += outcome.faults
        seen |= outcome.calls_seen
        killed |= outcome.calls_killed
        if totals["seeds"] % 20 == 0:
            print(f"{totals['seeds']} seeds done", flush=True)
    for switch in switches:
        for violation in switch.violations:
            print(f"seed {switch.seed}, grants: {violation}", flush=True)
        totals.update(faults=switch.faults.total(), violations=len(switch.violations))
        grants += switch.grants
        faults += switch.faults
    for company in companies:
        for violation in company.violations:
            print(f"seed {company.seed}, accounts: {violation}", flush=True)
        totals.update(faults=company.faults.total(), violations=len(company.violations))
        account_bars += company.bars
        faults += company.faults
    if running_trunk:
        trunk = running_trunk.result()
        print(*trunk.figures, *(f"trunk: {each}" for each in trunk.violations), sep="\n")
        totals.update(violations=len(trunk.violations))
    for fault, times in sorted(faults.items()):
        print(f"{times:9,} {fault}")
    print(f"{grants:,} grants were answered, and accounts placed {account_bars:,} bars")
    print(f"killed at {len(killed)} of the {len(seen)} places before and after a kind of call")
    print(", ".join(f"{number:,} {what}" for what, number in totals.items()))
    return 1 if totals["violations"] else 0


if __name__ == "__main__":
    sys.exit(main())
