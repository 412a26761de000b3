"""What `indexledger run` tells the operator."""

import sys
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import TextIO

from indexledger.eventlog.messages import LedgerEvent, Problem, Receipt
from indexledger.methodology.model.events import DataWarning
from indexledger.methodology.model.numbers import basis_points
from indexledger.projections import History
from indexledger.terminal import printable

_WARNINGS_SHOWN = 10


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


def print_warnings(events: Iterable[LedgerEvent]) -> None:
    """Those of the days that this run closed, each once however many indices it concerns."""
    found = sorted(
        {(each.date, each.body.id, each.body.message) for each in events if isinstance(each.body, DataWarning)}
    )
    if earlier := len(found[:-_WARNINGS_SHOWN]):
        print(f"warning: {earlier} on earlier days are in the ledger, and with --out in warnings.csv", file=sys.stderr)
    for date, listing, message in found[-_WARNINGS_SHOWN:]:
        print(printable(f"warning: {date} {listing}: {message}"), file=sys.stderr)


def print_outcome(receipt: Receipt, history: History | None, out: Path | None) -> None:
    added = f"Appended {receipt.entries} journal entries" if receipt.entries else "Nothing new: appended nothing"
    print(f"{added}. Journal head {receipt.journal_position} {receipt.journal_hash.hex()}")
    if history:
        print(f"Results are in {out}. Head hash {history.head_hash}")
