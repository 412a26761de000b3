"""Rows with the place they came from, so that a problem can name it."""

from itertools import chain, repeat
from typing import Any, NamedTuple

from indexledger.wire.messages import Problem, Submission


class Placed(NamedTuple):
    row: Any
    file: str
    line: int

    def problem(self, cause: str, column: str = "") -> Problem:
        return Problem(cause, self.file, self.line, column)


def placed_rows(submission: Submission) -> dict[str, list[Placed]]:
    tables = {}
    for name, rows in submission.tables.items():
        sources = (source for source in submission.sources if source.table == name)
        places = chain(((source.file, line) for source in sources for line in source.rows), repeat((name, 0)))
        tables[name] = [Placed(row, *place) for row, place in zip(rows, places, strict=False)]
    return tables
