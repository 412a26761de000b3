"""A full audit against the runs that made the store, and the independent checker against the audit.

All 56 series on a simulated market of 1,200 listings.
"""

import argparse
import datetime as dt
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import Cost, fresh_run, in_turns, process, require, run, verdict
from indexledger.simulation import write_market

LAST_DAY = dt.date(2025, 12, 12)


def compare(folder: Path, years: int, rounds: int) -> None:
    feed, store = folder / "feed", folder / "store"
    write_market(feed, listings=1200, first_day=dt.date(LAST_DAY.year - years - 1, 12, 1), last_day=LAST_DAY)

    def audit() -> Cost:
        return process(sys.executable, "-m", "indexledger", "audit", "--store", store)

    def verify() -> Cost:
        return process(sys.executable, "-m", "indexledger", "verify", "--store", store)

    def all_but_the_last_day() -> Cost:
        """The last day is not timed, so the audit of two runs is set against the first alone."""
        store.unlink()
        cost = run(feed, store, "--to", LAST_DAY - dt.timedelta(1), "--out", folder / "out")
        return cost._replace(output=run(feed, store, "--out", folder / "out").output)

    cases = {
        f"{years} years in one run": lambda: fresh_run(feed, folder),
        "The same and one more run, so that the audit also makes a fresh calculation": all_but_the_last_day,
    }
    for title, make in cases.items():
        print(title)
        made, audited, verified = in_turns(rounds, {"run": make, "audit": audit, "verify": verify}).values()
        require(made.output.split()[-1] in audited.output, "the audit shows another head hash than the run")
        require(made.output.split()[-1] in verified.output, "verify shows another head hash than the run")
        verdict("times the run", audited.seconds / made.seconds, at_most=1.5)
        verdict("verify, times the audit", verified.seconds / audited.seconds, at_most=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=5)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        compare(Path(folder), args.years, args.rounds)


if __name__ == "__main__":
    main()
