"""The options that say what to do with a feed, which `run` and `check` share."""

import argparse
import datetime as dt
import getpass

from msgspec.structs import replace

from indexledger.eventlog.messages import Request, Submission
from indexledger.feed.folder import Feed


def iso_date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date: write YYYY-MM-DD") from None


def _words(text: str) -> str:
    if not text.strip():
        raise argparse.ArgumentTypeError("it cannot be empty")
    if text != text.encode(errors="replace").decode():
        raise argparse.ArgumentTypeError("it is not UTF-8")
    return text.strip()


def add_request_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--index", action="append", default=[], metavar="CODE", help="run this index (default: all the feed can start)")
    add("--from", dest="start", type=iso_date, metavar="DATE", help="the day on which the indices start")
    add("--to", dest="through", type=iso_date, metavar="DATE", help="the last day to close (default: last price date)")
    add("--no-reviews", action="store_true", help="follow constituents.csv alone")
    add("--replace", action="store_true", help="each file is whole: withdraw the rows that it no longer has")
    add("--restate", type=_words, metavar="REASON", help="accept a change to what a closed day used")
    add("--checks", choices=("warn", "strict"), help="which doubtful inputs hold a day; it stands until it is changed")
    add("--accept", type=_words, metavar="REASON", help="publish the days that are held, on your own decision")
    add("--allow-future", action="store_true", help="close days after today too")
    add("--by", type=_words, metavar="NAME", help="the author on record (default: the system user)")


def submission_of(feed: Feed, args: argparse.Namespace) -> Submission:
    request = Request(
        close=True,
        through=args.through,
        launch=True,
        indices=tuple(args.index),
        start=args.start,
        reviews=not args.no_reviews,
        replace=tuple(sorted(feed.given)) if args.replace else (),
        restate=args.restate or "",
        checks=args.checks or "",
        accept=args.accept or "",
        allow_future=args.allow_future,
    )
    return replace(feed.submission, by=args.by or system_user(), request=request)


def system_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
