"""Runs a market and a live session on three Kafka brokers and Redis, under faults drawn from a seed.

It passes only if all that comes out is what an undisturbed run gives, each record once and in order. Then the
services run a day by their own clock and close it by themselves, under such faults again.
"""

import argparse
import logging
import shutil
import signal
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from deploy.broker import missing_tools
from deploy.processes import StackError
from indexledger.eventlog.api import LogError
from tests.faults import clock_chaos, script
from tests.faults.nemesis import Nemesis
from tests.faults.rig import OutOfTime, Rig
from tests.faults.sabotage import SAFEGUARDS
from tests.faults.verdict import Outcome
from tests.faults.witnesses import Consumer, Questioner
from tests.faults.world import undisturbed


def run(home, seed, market, kills, seconds, outage, without=""):
    """The reasons why the run fails; none if it passes."""
    deadline = time.monotonic() + seconds
    expected = undisturbed(script.market(market))
    print(f"seed {seed}, {market} market: the undisturbed head hash is {expected.outcome.head_hash}", flush=True)
    with Rig.running(home, deadline, without) as rig:
        with Consumer(rig) as consumer, Questioner(rig, expected) as questioner:
            nemesis = Nemesis(rig, questioner, seed, outage)
            try:
                nemesis.run(expected.steps, kills)
                ends = nemesis.settle()
                rig.wait(lambda: consumer.has_seen(ends), "the consumer to catch up")
                if not rig.wait(lambda: not questioner.outdated(), "the final answers", 10):
                    nemesis.faults.append(f"queries do not give the final levels: {questioner.outdated()}")
            except OutOfTime as error:
                nemesis.faults.append(str(error))
        outcome = Outcome(consumer.seen.__getitem__)
    counts = {
        **dict(sorted(nemesis.done.items())),
        **{
            f"ended {f'under {during}' if during else 'by itself'} and was restarted, {cause}": count
            for (during, cause), count in rig.exits.items()
        },
        **{f"queries {status}": count for status, count in questioner.answers.items()},
        "official levels seen": outcome.count("official"),
        "intraday levels seen": outcome.count("intraday"),
        "rejections seen": len(outcome.rejections),
    }
    print(*(f"{count:8,}  {what}" for what, count in counts.items()), f"head hash {outcome.head_hash}", sep="\n")
    return [*nemesis.faults, *consumer.faults, *questioner.faults, *outcome.differences(expected.outcome)]


def _run_parts(home, args):
    faults = []
    if args.only != "clock":
        signal.alarm(args.seconds + 60)
        faults += run(home / "history", args.seed, args.market, args.kills, args.seconds, args.outage, args.without)
    if args.only != "history" and not faults:
        signal.alarm(args.seconds + 60)
        faults += clock_chaos.run(home / "clock", args.seed, args.seconds, args.outage, args.without)
    return faults


def _end(number, frame):
    raise OutOfTime(f"ended by {signal.Signals(number).name}") if number == signal.SIGALRM else KeyboardInterrupt


def main():
    parser = argparse.ArgumentParser(prog="make chaos ARGS=", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    market = "conformance" if script.CONFORMANCE.exists() else "simulated"
    parser.add_argument("--only", choices=("history", "clock"), help="run one of the two parts")
    parser.add_argument("--market", choices=script.MARKETS, default=market, help=f"default: {market}")
    parser.add_argument("--kills", type=int, default=55, help="default: 55")
    parser.add_argument("--seconds", type=int, default=1200, help="fail if a part takes so long (default: 1200)")
    parser.add_argument("--outage", type=int, default=30, help="seconds of a partition or of two dead brokers")
    parser.add_argument("--without", choices=SAFEGUARDS, help="take a safeguard out: the run must then fail")
    args = parser.parse_args()
    if missing := missing_tools():
        parser.error(f"a real Kafka broker needs {missing}")
    if args.market == "conformance" and not script.CONFORMANCE.exists():
        parser.error(f"there is no {script.CONFORMANCE}")
    logging.disable()
    # The servers are in sessions of their own, so only this process can end them.
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGALRM):
        signal.signal(number, _end)
    home, faults = Path(tempfile.mkdtemp(prefix="indexledger-chaos-")), ["it was interrupted"]
    try:
        with suppress(KeyboardInterrupt):
            faults = _run_parts(home, args)
    except (OutOfTime, StackError, LogError) as error:
        faults = [str(error)]
    if faults:
        more = [f"and {len(faults) - 20} more"] * (len(faults) > 20)
        print("\n  ".join([f"FAILED with seed {args.seed}. The logs are under {home}", *faults[:20], *more]))
        return 1
    shutil.rmtree(home)
    print(f"PASSED with seed {args.seed}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
