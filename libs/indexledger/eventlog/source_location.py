"""A submission's rows with the place they came from, so that a problem can name it."""

from collections.abc import Sequence
from itertools import chain, groupby, repeat
from operator import attrgetter
from typing import Any

from msgspec import Struct

from indexledger.eventlog.messages import Problem, Source, Submission


class SourceRow(Struct, frozen=True, gc=False):
    row: Any
    file: str
    line: int = 0

    def problem(self, cause: str, column: str = "") -> Problem:
        return Problem(cause, self.file, self.line, column)


def source_rows(submission: Submission, table: str) -> list[SourceRow]:
    """A row without a source has the name of its table for a file."""
    own = [source for source in submission.sources if source.table == table]
    files = chain(*(repeat(source.file, len(source.rows)) for source in own), repeat(table))
    return list(
        map(SourceRow, getattr(submission.tables, table), files, chain(*(each.rows for each in own), repeat(0)))
    )


def sources(table: str, located: Sequence[SourceRow]) -> list[Source]:
    runs = groupby(located, attrgetter("file"))
    return [Source(table, file, tuple([each.line for each in run])) for file, run in runs]
