"""What is known while a feed is read, and how an ambiguous date or number is settled."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from indexledger.feed.findings import Ambiguous, Findings
from indexledger.feed.options import SETTINGS_FILE, ReadOptions
from indexledger.feed.schema import Field


@dataclass
class FeedContext:
    """What the files read so far show about the formats and the spellings of the whole feed."""

    # (option, kind of file) -> value -> the first file that proves it
    proven: dict[tuple[str, str], dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    # column -> code without its case and spaces -> its spellings in the files that define it
    spellings: dict[str, dict[str, set[str]]] = field(default_factory=dict)
    # id -> its market and currency in instruments.csv
    listings: dict[str, tuple[str, str]] = field(default_factory=dict)
    # The codes of the indices that the feed defines.
    own_indices: frozenset[str] = frozenset()
    # (field, order) -> cell -> its date, or the cause of its problem
    days: dict[tuple[Field, str], dict[str, tuple[Any, str | None]]] = field(default_factory=lambda: defaultdict(dict))
    # Every file has been read once, so `proven` will not grow.
    complete: bool = False


@dataclass
class FileContext:
    findings: Findings
    options: ReadOptions
    feed: FeedContext
    separator: str = ","
    sheet_name: str = ""

    @property
    def _kind(self) -> str:
        """Files of one folder with one separator are likely to come from one program."""
        return self.findings.file.rpartition("/")[0] + self.separator

    def proves(self, option: str, value: str) -> None:
        """Record that the file can be read with only this value of the option."""
        self.feed.proven[option, self._kind].setdefault(value, self.findings.file)
        if (given := getattr(self.options, option)) and given != value:
            self.findings.note(f"read with {option} {value}, because {given} does not fit this file")

    def settle(self, option: str, values: Sequence[str], doubt: str, row: int, column: str) -> str:
        """The value that the option gives; else, with a note, the one that all similar files use."""
        if (given := getattr(self.options, option)) in values:
            return str(given)
        ways = " or ".join(f"--{option} {value}" for value in values)
        proven = self.feed.proven[option, self._kind]
        if self.feed.complete and len(proven) == 1 and (value := next(iter(proven))) in values:
            self.findings.note(f"{doubt}: read like {proven[value]}; --{option} {value} confirms it", row, column)
            return value
        raise Ambiguous(f"{doubt}: settle it with {ways}, or with `{option}` in {SETTINGS_FILE}", row, column)
