"""Reading a file of official levels and comparing it with a store, for `compare` and `report`."""

import argparse
import sys
from decimal import Decimal, InvalidOperation
from pathlib import Path

from msgspec.structs import replace

from indexledger.cli.operator.feed_options import add_feed_options, feed_options
from indexledger.cli.status_codes import CommandError
from indexledger.projections import History
from indexledger.report.comparison import LevelComparison, OfficialLevel, compare


def add_official_options(parser: argparse.ArgumentParser, required: bool) -> None:
    add = parser.add_argument
    add("--official", type=Path, required=required, metavar="FILE", help="official levels: date, series, level")
    add("--series", metavar="CODE", help="the series of the rows that name none, as in a download of one index")
    add("--tolerance", type=_tolerance, default=Decimal(1), metavar="BP", help="in basis points (default: 1)")
    add_feed_options(parser)


def _tolerance(text: str) -> Decimal:
    try:
        if 0 <= (points := Decimal(text)) <= 10_000:
            return points
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of basis points from 0 to 10000, such as 0.5")


def read_official(args: argparse.Namespace) -> list[OfficialLevel]:
    from indexledger.feed import rules
    from indexledger.feed.files import LEVELS
    from indexledger.feed.reader import read_table
    from indexledger.feed.schema import Field, Kind

    optional = (replace(each, required=False) if each.name == "series" else each for each in LEVELS.fields)
    # So that another store's levels.csv reads without a note.
    unused = Field("unrounded", Kind.TEXT, rules.TEXT)
    table = read_table(args.official, replace(LEVELS, fields=(*optional, unused)), feed_options(args))
    if table.findings.problems:
        raise CommandError("\n".join(map(str, table.findings.problems)))
    for note in table.findings.notes:
        print(note, file=sys.stderr)
    levels = []
    for line, date, series, level in table.frame.select("line", "date", "series", "level").iter_rows():
        if not (series or args.series):
            raise CommandError(f"{args.official.name}, row {line}: no series is named; say which with --series CODE")
        levels.append(OfficialLevel(date, series or args.series, Decimal(level), line))
    return levels


def compared(history: History, levels: list[OfficialLevel], args: argparse.Namespace) -> LevelComparison:
    """With nothing in common there is nothing to pass, so that is refused."""
    comparison = compare(history, levels, args.tolerance, args.official.name)
    if comparison.problems:
        raise CommandError("\n".join(map(str, comparison.problems)))
    if not comparison.series:
        summary = f"nothing to compare: {args.official} and the store have no series and day in common"
        raise CommandError("\n  ".join((summary, *comparison.notes)))
    return comparison
