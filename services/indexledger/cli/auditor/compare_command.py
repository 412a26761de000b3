"""indexledger compare: a store's levels against official ones."""

import argparse
from collections.abc import Iterator

from indexledger.cli.official_levels import add_official_options, compared, read_official
from indexledger.cli.status_codes import DIFFERENT, DONE
from indexledger.cli.stored_results import stored_results
from indexledger.report.comparison import Difference, LevelComparison


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--store", required=True, help="a local path or kafka://HOST:PORT")
    parser.add_argument("--daily", action="store_true", help="print every day's difference too")
    add_official_options(parser, required=True)


def execute(args: argparse.Namespace) -> int:
    levels = read_official(args)
    with stored_results(args.store) as (_, history):
        comparison = compared(history, levels, args)
    if args.daily:
        print(*_daily(comparison), "", sep="\n")
    print(*_summary(comparison), "", *verdict(comparison), sep="\n")
    return DIFFERENT if any(each.first_beyond for each in comparison.series) else DONE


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
    yield from (f"Not compared: {note}." for note in comparison.notes)
    beyond = [(each.series, each.first_beyond) for each in comparison.series if each.first_beyond]
    for series, day in sorted(beyond, key=lambda each: each[1].date):
        yield f"{series} is first beyond {comparison.tolerance:f} bp on {_spelled(day)}."
    if not beyond:
        count = sum(len(each.days) for each in comparison.series)
        yield f"Within {comparison.tolerance:f} bp on all {count:,} levels compared."


def _spelled(day: Difference) -> str:
    return f"{day.date}: {day.calculated:f} against the official {day.official:f}, {day.basis_points:+.3f} bp"
