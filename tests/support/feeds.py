"""Small feeds, run through the command line in this process."""

import csv
import io
import textwrap
from contextlib import redirect_stderr, redirect_stdout
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from indexledger.cli.main import main

SMALLEST_INDEX = """
    code = "MYEW"
    name = "My equal-weight index"
    base_date = {}
    base_value = 1000

    [weighting]
    scheme = "equal"
"""
RESULT_FILES = ("levels.csv", "divisors.csv", "compositions.csv")


class Answer(NamedTuple):
    status: int
    out: str
    err: str


def indexledger(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Answer(status, out.getvalue(), err.getvalue())


def grid(text):
    """prices.csv from a table with a column to a listing. `-` is no price, and `10x500` a close with its volume."""
    (_, *ids), *days = (line.split() for line in text.strip().splitlines())
    cells = [(date, id, cell) for date, *row in days for id, cell in zip(ids, row, strict=True) if cell != "-"]
    return [
        {"date": date, "id": id, **dict(zip(("close", "volume"), cell.split("x"), strict=False))}
        for date, id, cell in cells
    ]


def write_feed(folder, **tables):
    """Each table is CSV text, or a list of dicts. `indices` is the text of one definition, or a list of them."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    definitions = tables.pop("indices", [])
    for number, text in enumerate([definitions] if isinstance(definitions, str) else definitions):
        (folder / "indices").mkdir(exist_ok=True)
        (folder / "indices" / f"{number}.toml").write_text(textwrap.dedent(text))
    for name, table in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            if isinstance(table, str):
                file.writelines(f"{line.strip()}\n" for line in table.strip().splitlines())
            elif table:
                writer = csv.DictWriter(file, list(dict.fromkeys(column for row in table for column in row)))
                writer.writeheader()
                writer.writerows(table)
        if not table:
            (folder / f"{name}.csv").unlink()
    return folder


def read_csv(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


class Run:
    """One `indexledger run`, and its result files."""

    def __init__(self, feed, store, out, *options):
        self.feed, self.store, self.folder = feed, store, Path(out)
        self.status, self.out, self.err = indexledger("run", feed, "--store", store, "--out", out, *options)

    def rows(self, name):
        return read_csv(self.folder / f"{name}.csv")

    @cached_property
    def levels(self):
        return {(row["date"], row["series"]): Decimal(row["unrounded"]) for row in self.rows("levels")}

    def series(self, code):
        return [level for (_, series), level in self.levels.items() if series == code]

    def divisors(self, index):
        return [row for row in self.rows("divisors") if row["index"] == index]

    def divisor_ratios(self, index):
        return [Decimal(row["new"]) / Decimal(row["old"]) for row in self.divisors(index)]

    def composition(self, index, date=None, column="shares"):
        """By id, on a date or else the last."""
        rows = [row for row in self.rows("compositions") if row["index"] == index]
        date = date or max(row["date"] for row in rows)
        return {row["id"]: Decimal(row[column]) for row in rows if row["date"] == date}

    def candidates(self, date):
        """The rows of reviews.csv for a cut-off, by id, with their figures as numbers."""
        rows = {row["id"]: row for row in self.rows("reviews") if row["date"] == date}
        for row in rows.values():
            row |= {name: Decimal(value) for name, value in (each.split("=") for each in row["figures"].split())}
        return rows

    def files(self):
        return {name: (self.folder / name).read_bytes() for name in RESULT_FILES}

    @property
    def head_hash(self):
        return self.out.rpartition("Head hash ")[2].split()[0]


class Desk:
    """One store, fed one folder after another."""

    def __init__(self, folder):
        self.folder, self.store, self._runs = Path(folder), Path(folder) / "store", 0

    def run(self, *options, status=0, **tables):
        self._runs += 1
        feed = write_feed(self.folder / f"feed{self._runs}", **tables)
        run = Run(feed, self.store, self.folder / f"out{self._runs}", *options)
        assert status in (None, run.status), run.err
        return run

    def fresh(self, *options, **tables):
        """The same, on a store of its own."""
        self._runs += 1
        return Desk(self.folder / f"fresh{self._runs}").run(*options, **tables)
