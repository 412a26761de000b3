"""indexledger run: load a feed, close its days and write the results."""

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from msgspec.structs import replace

from indexledger.cli.feed_options import add_feed_options, feed_options
from indexledger.cli.operator.run_output import (
    print_accepted,
    print_outcome,
    print_problems,
    print_refusal,
    print_restatement,
    print_stopped,
    print_summary,
    print_withheld,
)
from indexledger.cli.request_options import add_request_options, submission_of
from indexledger.cli.status_codes import DONE, NOT_CALCULATED, REFUSED, CommandError
from indexledger.eventlog import topics
from indexledger.eventlog.api import LogError
from indexledger.eventlog.chain import BrokenChain, LedgerLink
from indexledger.eventlog.codec import Malformed
from indexledger.eventlog.messages import CloseSummary, Receipt
from indexledger.eventlog.sqlite import Damaged
from indexledger.feed.folder import read_feed
from indexledger.feed.hold_sources import hold_sources
from indexledger.host.start_of_day import next_start_of_day
from indexledger.host.store import KAFKA_SCHEME, PATIENCE_SECONDS, EmbeddedStore, Store, Unanswered, open_store
from indexledger.methodology.model.events import Reached
from indexledger.projections import History
from indexledger.results.close_summary import Summariser, stopped_days
from indexledger.results.daily_files import write_daily_files
from indexledger.results.result_files import LedgerFollower, write_results
from indexledger.results.run_checkpoint import RunCheckpoint
from indexledger.sessions.recorded import Trades, read_ticks, record_ticks, write_intraday


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("feed", type=Path, metavar="FEED", help="the folder of input files")
    parser.add_argument("--store", required=True, help="a local path, made if absent, or kafka://HOST:PORT")
    parser.add_argument("--out", type=Path, help="the folder for the result files (default: write none)")
    add_request_options(parser)
    parser.add_argument("--dry-run", action="store_true", help="say what would happen, and change nothing")
    parser.add_argument(
        "--timeout", type=float, default=PATIENCE_SECONDS, metavar="SECONDS", help="how long Kafka may stay silent"
    )
    add_feed_options(parser)


def execute(args: argparse.Namespace, on_event: Callable[[LedgerLink], None] | None = None) -> int:
    if args.out and any(path.exists() and not path.is_dir() for path in (args.out, *args.out.parents)):
        raise CommandError(f"--out {args.out} is not a folder")
    checkpoint = RunCheckpoint(_signing_key_file(args.store))
    feed = read_feed(args.feed, feed_options(args))
    submission, trades = read_ticks(feed, submission_of(feed, args))
    submission = replace(submission, request=replace(submission.request, dry_run=args.dry_run, preview=args.dry_run))
    with open_store(args.store, create=True, patience=args.timeout) as store, _explained(store):
        follower, summariser = LedgerFollower(), Summariser()
        store.observe_ledger(summariser.take_link)
        store.observe_ledger(checkpoint.take_link)
        if args.out:
            store.observe_ledger(follower.take, whole=True)
        if on_event:
            store.observe_ledger(lambda link, is_new: on_event(link) if is_new else None)
        receipt = store.submit(submission)
        # The closes are most of the memory, and a held close is looked up in its file.
        submission = replace(submission, closes=())
        del feed
        print_problems(receipt.notes)
        if receipt.problems:
            print_refusal(receipt)
            return REFUSED
        print_restatement(receipt, done=not args.dry_run)
        summary, history = receipt.preview or CloseSummary(), None
        if not args.dry_run:
            families = {each.index: each.family for each in receipt.launched if each.requested}
            reached = {
                name: event.body for name, event in store.wait(receipt).items() if isinstance(event.body, Reached)
            }
            summary = summariser.summary(families, stopped_days(reached, families))
            record_ticks(store.log, trades, args.replace)
            if isinstance(store, EmbeddedStore) and checkpoint.signs:
                with store.exclusive():
                    checkpoint.sign(store.log)
            history = _write_files(args, store, receipt, follower, trades, checkpoint) if args.out else None
    stopped = [day for day in summary.stopped if day.date <= (args.through or day.date)]
    holds = [hold for day in (*receipt.accepted, *stopped) for hold in day.holds]
    sources = hold_sources(holds, submission, args.feed, feed_options(args)) if holds else {}
    print_accepted(receipt, sources, args.dry_run)
    print_summary(summary, args.dry_run)
    if args.dry_run:
        closed = "" if stopped else f", and days closed through {receipt.through}"
        print(f"The feed would be accepted{closed}. Nothing was changed.")
    else:
        print_outcome(receipt, history, args.out)
    print_stopped(stopped, receipt.waiting, sources, args.dry_run)
    return NOT_CALCULATED if stopped or (receipt.waiting and not args.dry_run) else DONE


def _signing_key_file(store: str) -> Path | None:
    """On Kafka the publisher signs. The variable is read directly, because loading the settings is slow."""
    given = os.environ.get("INDEXLEDGER_SIGNING_KEY_FILE")
    return Path(given) if given and not store.startswith(KAFKA_SCHEME) else None


@contextmanager
def _explained(store: Store) -> Iterator[None]:
    """Status 2 promises an unchanged store. That no longer holds once the feed is in the journal, or on its way."""
    before = store.log.end(topics.JOURNAL)
    try:
        yield
    except (LogError, OSError, BrokenChain, Malformed) as error:
        unchanged = False
        with suppress(LogError):
            unchanged = not isinstance(error, Unanswered) and store.log.end(topics.JOURNAL) == before
        message = str(error)
        if isinstance(error, Damaged | BrokenChain | Malformed):
            message += ": the store is damaged, and `indexledger audit` says where"
        elif not (unchanged or isinstance(error, Unanswered)):
            message += ": nothing is half applied, and the same command carries on"
        raise CommandError(message, REFUSED if unchanged else NOT_CALCULATED) from error


def _write_files(
    args: argparse.Namespace,
    store: Store,
    receipt: Receipt,
    follower: LedgerFollower,
    trades: Trades,
    checkpoint: RunCheckpoint,
) -> History:
    signed = checkpoint.text(store.log)
    if signed is None:
        cause = "this store's closes are signed, but these have no checkpoint: check INDEXLEDGER_SIGNING_KEY_FILE"
        print(f"warning: {cause}, and on Kafka the publisher", file=sys.stderr)
    store.read_ledger()
    history = follower.history()
    indices = [each.index for each in receipt.launched if each.requested]
    print_withheld(write_results(history, args.out, indices, args.through, follower.lines))
    start_of_day = next_start_of_day(store.log, store.snapshots, receipt.journal_position)
    write_daily_files(history, args.out / "daily", indices, args.through, start_of_day, signed or "")
    write_intraday(store.log, receipt, history, args.out, indices, args.through, trades)
    return history
