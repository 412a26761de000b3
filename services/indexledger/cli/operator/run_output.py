"""What `indexledger run` tells the operator."""

import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TextIO

from indexledger.display.close_summary import (
    WAYS_OUT,
    Sources,
    divisor_lines,
    level_lines,
    stopped_lines,
    warning_lines,
)
from indexledger.eventlog.messages import CloseSummary, Problem, Receipt, StoppedDay
from indexledger.methodology.model.numbers import basis_points
from indexledger.projections import History
from indexledger.terminal import printable

_ACCEPTED_DAYS_SHOWN = 10


def print_problems(problems: Iterable[Problem]) -> None:
    for problem in problems:
        print(printable(str(problem)), file=sys.stderr)


def print_refusal(receipt: Receipt) -> None:
    print_problems(receipt.problems)
    _print_moves(receipt, "would move", sys.stderr)
    print("Refused. The store is unchanged.", file=sys.stderr)


def print_restatement(receipt: Receipt, done: bool) -> None:
    if receipt.affected:
        indices = ", ".join(f"{each.index or each.family + ' reviews'} from {each.date}" for each in receipt.affected)
        print(f"{'Restated' if done else 'Would restate'}: {indices}.")
        _print_moves(receipt, "moved" if done else "would move", sys.stdout)


def _print_moves(receipt: Receipt, verb: str, out: TextIO) -> None:
    if not receipt.moves:
        if receipt.affected:
            print(f"No level {verb}, but the record of {receipt.affected[0].family} differs.", file=out)
        return
    print(f"{receipt.moved} levels {verb}. The first of each series, then the largest:", file=out)
    for move in receipt.moves:
        size = f"{basis_points(move.new, move.old):+.2f} bp" if move.old and move.new else ""
        print(f"  {move.date}  {move.series:<8} {_level(move.old)} -> {_level(move.new)}  {size}".rstrip(), file=out)


def _level(level: Decimal | None) -> str:
    return f"{'none' if level is None else format(level, '.4f'):>12}"


def print_summary(summary: CloseSummary, is_preview: bool) -> None:
    _print(warning_lines(summary), sys.stderr)
    _print(level_lines(summary.levels, "These levels would go out for" if is_preview else "Levels of"), sys.stdout)
    if not summary.levels:
        print("No new level would go out." if is_preview else "No new level has gone out.")
    elif is_preview:
        _print(divisor_lines(summary), sys.stdout)


def print_withheld(warnings: Sequence[str]) -> None:
    if warnings:
        more = f" (and {len(warnings) - 1} more)" if len(warnings) > 1 else ""
        _print([f"warning: {warnings[0]}{more}"], sys.stderr)


def print_accepted(receipt: Receipt, sources: Sources, is_preview: bool) -> None:
    verb = "would be accepted" if is_preview else "was held, and is accepted"
    for day in receipt.accepted[:_ACCEPTED_DAYS_SHOWN]:
        _print(stopped_lines(day, sources, verb), sys.stderr)
    if len(receipt.accepted) > _ACCEPTED_DAYS_SHOWN:
        print("Later days are accepted too. Each is a warning with your name and reason.", file=sys.stderr)


def print_stopped(days: Sequence[StoppedDay], waiting: str, sources: Sources, is_preview: bool) -> None:
    """Why a requested day has no levels."""
    lines = [waiting] if waiting else []
    for day in days:
        lines += stopped_lines(day, sources, "would be held" if is_preview else "is held")
    if any(day.holds for day in days):
        lines.append(f"The days before stand. {WAYS_OUT}")
    elif lines:
        lines.append("The days before stand; a corrected feed carries on from there.")
    _print(lines, sys.stderr)


def _print(lines: Iterable[str], out: TextIO) -> None:
    for line in lines:
        print(printable(line), file=out)


def print_outcome(receipt: Receipt, history: History | None, out: Path | None) -> None:
    added = f"Appended {receipt.entries} journal entries" if receipt.entries else "Nothing new: appended nothing"
    print(f"{added}. Journal head {receipt.journal_position} {receipt.journal_hash.hex()}")
    if history:
        print(f"Results are in {out}. Head hash {history.head_hash}")
