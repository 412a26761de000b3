"""Seeded fuzzing of the project's own parsers. A refusal is fine; a traceback or a hang is not."""

import argparse
import faulthandler
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.fuzz import harness
from tests.fuzz.targets import TARGETS

# For a case that hangs where no signal handler can run: in compiled code, or asleep.
_SECONDS_BY_THE_CLOCK = 300


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=500, help="for each target (default: %(default)s)")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case (default: %(default)s)")
    parser.add_argument("--target", action="append", choices=TARGETS, help="may be repeated (default: all)")
    parser.add_argument("--seconds", type=float, default=harness.SECONDS, help="processor time that counts as a hang")
    args = parser.parse_args(arguments)
    work, failed = Path(tempfile.mkdtemp(prefix="indexledger-fuzz-")), False
    print(f"Each case is written under {work}. One that fails, or that ends the process, stays there.", flush=True)
    for name in args.target or TARGETS:
        counts = Counter()
        for number in range(args.first, args.first + args.cases):
            faulthandler.dump_traceback_later(_SECONDS_BY_THE_CLOCK, exit=True, file=sys.__stderr__)
            try:
                result = harness.run_case(name, TARGETS[name], args.seed, number, work, args.seconds)
            finally:
                faulthandler.cancel_dump_traceback_later()
            counts[result.outcome] += 1
            if result.outcome in harness.FAILURES:
                failed = True
                replay = f"{parser.prog} --seed {args.seed} --target {name} --first {number} --cases 1"
                print(f"\n{result.outcome}: {replay}\n{result.details}", flush=True)
        print(f"{name}: " + ", ".join(f"{counts[each]} {each}" for each in harness.OUTCOMES), flush=True)
    if not failed:
        work.rmdir()
    return int(failed)


if __name__ == "__main__":
    faulthandler.enable()
    sys.exit(main())
