"""A feed folder as one submission."""

import json
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from msgspec import Struct

from indexledger.definitions.loader import read_definitions, shipped_definitions
from indexledger.eventlog.messages import Document, Problem, Submission
from indexledger.eventlog.source_location import SourceRow, sources
from indexledger.feed import codes, content
from indexledger.feed.assembly import assemble
from indexledger.feed.clean_prices import read_clean_prices
from indexledger.feed.context import FeedContext
from indexledger.feed.files import PRICES, TABLES, TICKS
from indexledger.feed.findings import Findings, Reading, Unreadable, bounded, merge_across_files, shown
from indexledger.feed.header import by_headings
from indexledger.feed.inventory import Inventory, take_inventory
from indexledger.feed.layouts import LAYOUTS
from indexledger.feed.near_spellings import note_near_codes, refuse_near_ids
from indexledger.feed.options import NO_OPTIONS, FeedSettings, ReadOptions, matches, read_settings
from indexledger.feed.packing import pack
from indexledger.feed.price_actions import price_schema, with_price_actions
from indexledger.feed.reader import Table, read_table
from indexledger.feed.schema import Schema
from indexledger.feed.sheet import Sheet, Source
from indexledger.methodology.model.rows import DefinitionText, Tables


class Feed(Struct, frozen=True):
    """`given` names the tables that have a file, "prices" for the closes. The ticks are read by `read_ticks`."""

    submission: Submission
    given: tuple[str, ...] = ()
    readings: tuple[Reading, ...] = ()
    ticks: Source | None = None
    ticks_options: ReadOptions = NO_OPTIONS
    context: FeedContext | None = None
    ticks_name: str = ""

    def read_ticks(self) -> Table | None:
        return None if self.ticks is None else read_table(self.ticks, TICKS, self.ticks_options, feed=self.context)


def read_feed(path: Path | Inventory, options: ReadOptions = NO_OPTIONS) -> Feed:
    """Bad input raises nothing: it becomes the submission's problems, beside the rows that are good.

    An inventory stands for a folder whose files may be in memory.
    """
    return _Folder(path, options).read()


def read_tables(path: Path | Inventory, options: ReadOptions = NO_OPTIONS) -> dict[str, list[Table]]:
    """The files of each table, row by row as `read_feed` reads them."""
    return _Folder(path, options).read_tables()


class _Folder:
    def __init__(self, path: Path | Inventory, options: ReadOptions) -> None:
        self._name, self._options = "" if isinstance(path, Inventory) else str(path), options
        self._inventory = path if isinstance(path, Inventory) else take_inventory(path)
        self._files = {table: files for table, files in self._inventory.files.items() if files}
        self._context = FeedContext()
        self._findings: dict[str, Findings] = {}
        self._readings: list[Reading] = []
        self._settings = FeedSettings()

    def read(self) -> Feed:
        self._read_settings()
        source_rows = {"indices": self._definitions()}
        tables = self._tables()
        prices = tables.pop("prices", [])
        if actions := with_price_actions(tables.get("actions", ()), prices, self._context):
            tables["actions"] = actions
        # Packing is mostly polars' and numpy's work, which leaves Python free for the other tables.
        with ThreadPoolExecutor(1) as pool:
            packed = pool.submit(pack, prices)
            source_rows |= {name: assemble(TABLES[name], each) for name, each in tables.items()}
        listings, closes = packed.result()
        refuse_near_ids(listings, prices, self._context)
        note_near_codes((table for each in tables.values() for table in each), self._context)
        notices = tuple(Document(name, data) for name, data in self._documents("notices"))
        problems = [*self._inventory.problems, *(each for file in self._findings.values() for each in file.problems)]
        notes = [*self._inventory.notes, *(each for file in self._findings.values() for each in file.notes)]
        if not problems and self._files.keys() <= {"settings"}:
            problems.append(Problem("no feed file is here, such as prices.csv", self._name))
        rows: dict[str, Any] = {name: tuple(each.row for each in found) for name, found in source_rows.items()}
        submission = Submission(
            tables=Tables(**rows),
            sources=tuple(source for name, found in source_rows.items() for source in sources(name, found)),
            listings=listings,
            closes=closes,
            notices=notices,
            problems=bounded(problems),
            notes=bounded(merge_across_files(notes)),
        )
        given = tuple(name for name in ("prices", *Tables.__struct_fields__) if name in self._files)
        name, ticks = next(iter(self._files.get("ticks", {}).items()), ("", None))
        options = self._settings.of(name, self._options)
        return Feed(submission, given, tuple(self._readings), ticks, options, self._context, name)

    def read_tables(self) -> dict[str, list[Table]]:
        self._read_settings()
        return self._tables()

    def _read_settings(self) -> None:
        for name, text in self._texts("settings"):
            self._settings = read_settings(text, self._findings[name])
            for pattern, _ in self._settings.by_pattern:
                if not any(matches(file, pattern) for files in self._files.values() for file in files):
                    self._findings[name].note(f"{shown(pattern)} matches no file of the feed")

    def _definitions(self) -> list[SourceRow]:
        rows, problems = read_definitions(dict(self._texts("indices")))
        for problem in problems:
            self._findings[problem.file].problem(problem.cause, problem.row, problem.column)
        for name in self._files.get("indices", ()):
            count = sum(file == name for file, _ in rows)
            self._readings.append(Reading(name, "indices", count, tuple(self._findings[name].how)))
        self._add_spellings(
            ("index", "series", "universe"), _codes([*shipped_definitions(), *(row for _, row in rows)])
        )
        self._context.own_indices = frozenset(row.code for _, row in rows)
        return [SourceRow(row, name) for name, row in rows]

    def _tables(self) -> dict[str, list[Table]]:
        """Instruments and prices come first, so that the other files' ids are spelled like theirs."""
        tables = self._instruments()
        prices = [self._prices(name, path) for name, path in self._files.get("prices", {}).items()]
        tables |= {"prices": prices} if prices else {}
        self._add_spellings(("id", "other_id"), (listing for each in prices for listing in each.listings()))
        tables |= {table: self._read(table) for table in TABLES if table in self._files and table != "instruments"}
        self._context.complete = True
        for found in tables.values():
            found[:] = [self._table(each.findings.file, each.schema) if each.ambiguous else each for each in found]
            self._readings += [each.reading for each in found]
            self._findings |= {each.findings.file: each.findings for each in found}
        return tables

    def _prices(self, name: str, path: Source) -> Table:
        options = self._settings.of(name, self._options)
        if not isinstance(path, Path) or options != NO_OPTIONS:
            return self._table(name, price_schema(options))
        return read_clean_prices(path, name, self._context) or self._table(name, PRICES)

    def _instruments(self) -> dict[str, list[Table]]:
        if "instruments" not in self._files:
            return {}
        found = self._read("instruments")
        rows = found[0].frame.sort("from").select("id", "isin", "market", "currency").rows()
        aliases = found[0].frame["aliases"].drop_nulls()
        self._add_spellings(("id", "other_id"), (each for words in aliases for each in words.splitlines()))
        self._context.listings = {each: row[2:] for row in rows for each in row[:2] if each}
        self._add_spellings(("id", "other_id"), (listing for each in found for listing in each.listings()))
        return {"instruments": found}

    def _read(self, table: str) -> list[Table]:
        return [self._table(name, TABLES[table]) for name in self._files[table]]

    def _table(self, name: str, schema: Schema) -> Table:
        path, options = self._files[schema.name][name], self._settings.of(name, self._options)
        layout = LAYOUTS.get(schema.name, by_headings)
        return read_table(path, schema, options, name=name, layout=layout, feed=self._context)

    def _add_spellings(self, columns: tuple[str, ...], spellings: Iterable[str]) -> None:
        known = self._context.spellings.get(columns[0], {})
        for spelling in spellings:
            known.setdefault(codes.code(spelling), set()).add(spelling)
        self._context.spellings |= dict.fromkeys(columns, known)

    def _documents(self, kind: str) -> Iterator[tuple[str, bytes]]:
        for name, path in self._files.get(kind, {}).items():
            findings = self._findings[name] = Findings(name)
            try:
                if isinstance(path, Sheet):
                    raise Unreadable("this is a table, where a document is needed")
                yield name, content.load(path, content.LARGEST_DOCUMENT, findings)
            except Unreadable as error:
                findings.problem(error.cause)

    def _texts(self, kind: str) -> Iterator[tuple[str, str]]:
        for name, data in self._documents(kind):
            encoding = self._settings.of(name, self._options).encoding
            try:
                yield name, content.utf8(data, encoding, self._findings[name]).decode()
            except Unreadable as error:
                self._findings[name].problem(error.cause, error.row)


def _codes(definitions: Iterable[DefinitionText]) -> Iterator[str]:
    """The codes of indices and series, and the names of the lists that they select from."""
    for each in definitions:
        definition = json.loads(each.json)
        yield each.code
        yield from (series["code"] for series in definition["series"])
        yield from (universe["list"] for universe in definition["universe"] if universe["list"])
