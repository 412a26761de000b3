"""indexledger compare: a store's levels against official ones."""

import argparse
import sys
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from pathlib import Path

from indexledger.cli.feed_options import add_feed_options, feed_options
from indexledger.cli.status_codes import DIFFERENT, DONE, CommandError
from indexledger.cli.stored_results import stored_results
from indexledger.projections import History
from indexledger.report.comparison import CannotCompare, Difference, LevelComparison, OfficialLevel, compare
from indexledger.terminal import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--store", required=True, help="a local path or kafka://HOST:PORT")
    parser.add_argument("--daily", action="store_true", help="print every day's difference too")
    add_official_options(parser, required=True)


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


def execute(args: argparse.Namespace) -> int:
    levels = read_official(args)
    with stored_results(args.store) as (_, history):
        comparison = compared(history, levels, args)
    if args.daily:
        print(*_daily(comparison), "", sep="\n")
    print(*_summary(comparison), "", *verdict(comparison), sep="\n")
    return DIFFERENT if any(each.first_beyond for each in comparison.series) else DONE


def read_official(args: argparse.Namespace) -> list[OfficialLevel]:
    # The reader imports polars, which a report without --official does not need.
    from indexledger.report.official_levels import read_official_levels

    try:
        levels, notes = read_official_levels(args.official, feed_options(args), args.series)
    except CannotCompare as error:
        raise CommandError(str(error)) from error
    for note in notes:
        print(printable(str(note)), file=sys.stderr)
    return levels


def compared(history: History, levels: list[OfficialLevel], args: argparse.Namespace) -> LevelComparison:
    """Refuse a file that has no series and day in common with the store, since an empty comparison would pass."""
    comparison = compare(history, levels, args.tolerance, args.official.name)
    if comparison.problems:
        raise CommandError("\n".join(map(str, comparison.problems)))
    if not comparison.series:
        summary = f"nothing to compare: {args.official} and the store have no series and day in common"
        raise CommandError("\n  ".join((summary, *comparison.notes)))
    return comparison


def _daily(comparison: LevelComparison) -> Iterator[str]:
    yield f"{'date':<10}  {'series':<8} {'calculated':>12} {'official':>12} {'bp':>9}"
    for each in comparison.series:
        for day in each.days:
            yield f"{day.date}  {each.series:<8} {day.calculated:>12f} {day.official:>12f} {day.basis_points:>+9.2f}"


def _summary(comparison: LevelComparison) -> Iterator[str]:
    yield f"{'series':<8} {'days':>5}  {'from':<10}  {'to':<10} {'last bp':>9} {'largest bp':>11}  on"
    for each in comparison.series:
        first, last, largest = each.days[0], each.days[-1], each.largest
        sizes = f"{last.basis_points:>+9.2f} {largest.basis_points:>+11.2f}"
        yield f"{each.series:<8} {len(each.days):>5}  {first.date}  {last.date} {sizes}  {largest.date}"


def verdict(comparison: LevelComparison) -> Iterator[str]:
    yield from (f"Not compared: {printable(note)}." for note in comparison.notes)
    beyond = [(each.series, each.first_beyond) for each in comparison.series if each.first_beyond]
    for series, day in sorted(beyond, key=lambda each: each[1].date):
        yield f"{series} is first beyond {comparison.tolerance:f} bp on {_spelled(day)}."
    if not beyond:
        count = sum(len(each.days) for each in comparison.series)
        yield f"Within {comparison.tolerance:f} bp on all {count:,} levels compared."


def _spelled(day: Difference) -> str:
    return f"{day.date}: {day.calculated:f} against the official {day.official:f}, {day.basis_points:+.3f} bp"
