"""indexledger check: say how a feed reads, what is wrong, and which indices it can start. It writes nothing."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from indexledger.cli.feed_options import add_feed_options, feed_options
from indexledger.cli.request_options import add_request_options, submission_of
from indexledger.cli.status_codes import DONE, REFUSED
from indexledger.eventlog.messages import Submission
from indexledger.feed.findings import counted
from indexledger.feed.folder import read_feed
from indexledger.host.store import rehearse
from indexledger.terminal import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("feed", type=Path, metavar="FEED", help="the folder of input files")
    add_request_options(parser)
    add_feed_options(parser)


def execute(args: argparse.Namespace) -> int:
    feed = read_feed(args.feed, feed_options(args))
    receipt = rehearse(submission_of(feed, args))
    readings, problems, notes = list(feed.readings), list(receipt.problems), list(receipt.notes)
    if ticks := feed.read_ticks():
        readings.append(ticks.reading)
        problems += ticks.findings.problems
        notes += ticks.findings.notes
    _section("Files", [*readings, *_contents(feed.submission)])
    _section("Warnings", [note for note in notes if note.file])
    _section("Problems", problems)
    started = ", ".join(each.index for each in receipt.launched if each.requested)
    can_start = [f"Can start: {started}"] if started and not receipt.problems else []
    others = [note for note in notes if not note.file and "cannot start" not in note.cause]
    cannot = [f"{each.index} cannot start: {each.reason}" for each in receipt.not_started if not args.index]
    _section("Indices", [*can_start, *cannot, *others, *filter(None, [receipt.waiting])])
    if problems:
        print("A new store would refuse this feed.")
        return REFUSED
    print("A new store would accept this feed" + (f", through {receipt.through}." if receipt.through else "."))
    return DONE


def _contents(submission: Submission) -> list[str]:
    lines = [f"notices: {counted(len(submission.notices), 'file')}"] if submission.notices else []
    if closes := submission.closes:
        days = f"{counted(len(closes), 'day')} from {closes[0].date} to {closes[-1].date}"
        lines.append(f"In all, prices of {counted(len(submission.listings), 'listing')} on {days}")
    return lines


def _section(title: str, lines: Iterable[object]) -> None:
    if text := "".join(f"  {printable(str(line))}\n" for line in lines):
        print(f"{title}\n{text}")
