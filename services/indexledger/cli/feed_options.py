"""The options that settle what a feed's files leave open."""

import argparse

from indexledger.feed.options import CHOICES, SETTINGS_FILE, ReadOptions, is_encoding


def add_feed_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading files", f"Needed only where a file reads two ways. {SETTINGS_FILE} in the feed can keep them."
    )
    group.add_argument("--dates", choices=CHOICES["dates"], default="", help="the order of day, month and year")
    group.add_argument("--decimal", choices=CHOICES["decimal"], default="", help="the decimal mark")
    group.add_argument("--separator", choices=CHOICES["separator"], default="", help="what separates the cells")
    group.add_argument("--encoding", type=_encoding, metavar="NAME", help="the encoding of files that are not Unicode")
    group.add_argument("--sheet", default="", metavar="NAME", help="the sheet to read in a workbook that has several")


def feed_options(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(args.dates, args.decimal, args.encoding or "", args.separator, args.sheet)


def _encoding(name: str) -> str:
    if not is_encoding(name):
        raise argparse.ArgumentTypeError(f"{name!r} is not a known encoding; try cp1252, cp850 or mac-roman")
    return name
