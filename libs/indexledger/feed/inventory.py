"""Which file of a feed folder is which."""

import os
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from indexledger.eventlog.messages import Problem
from indexledger.feed.files import TABLES
from indexledger.feed.findings import nearest
from indexledger.feed.options import SETTINGS_FILE
from indexledger.feed.sheet import Source
from indexledger.terminal import printable

MOST_FILES = 50_000
MOST_FOLDERS = 50_000
DEEPEST_FOLDER = 32
_TABLE_FILE = re.compile(r"(?i)(.*?)(?:\.(?:csv|tsv|txt|xlsx|xlsm|xlsb|xls|ods|parquet|pq|zip|xml))+(?:\.gz)?")
_TABLES = ("prices", "ticks", *TABLES)
_FOLDERS = ("prices", "fx", "actions", "constituents", "indices", "notices")
# What editors, spreadsheets and file managers leave behind, and people's own notes.
_IGNORED_NAMES = re.compile(
    r"(?i)\..*|~\$.*|.*~|thumbs\.db|desktop\.ini|__macosx|readme.*|licen[cs]e.*|.*:zone\.identifier"
)


@dataclass
class Inventory:
    """`files` holds, for each table and for indices, notices and settings, its files by their names in the feed."""

    files: dict[str, dict[str, Source]] = field(default_factory=lambda: defaultdict(dict))
    problems: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)
    folders: int = 0


def stem(name: str) -> str:
    """A file's name without its folder and the endings that say its form."""
    name = name.rpartition("/")[2]
    return match[1] if (match := _TABLE_FILE.fullmatch(name)) else name


def take_inventory(folder: Path) -> Inventory:
    found = Inventory()
    for path in _entries(folder, printable(str(folder)), found):
        name = printable(path.name)
        table = stem(name).strip().lower()
        if os.path.isdir(path) and name.lower() in _FOLDERS:
            _walk(path, name, name.lower(), found)
        elif name.lower() == SETTINGS_FILE:
            found.files["settings"][name] = path
        elif table in _TABLES and _TABLE_FILE.fullmatch(name):
            if other := next(
                (each for each in found.files[table] if stem(each).strip().lower() == table and "/" not in each), None
            ):
                found.problems.append(Problem(f"{other} is here too, and one may be out of date: keep only one", name))
            else:
                found.files[table][name] = path
        elif table.startswith("eurofxref"):
            found.files["fx"][name] = path
        else:
            known = [*(f"{each}.csv" for each in _TABLES), *(f"{each}/" for each in _FOLDERS), SETTINGS_FILE]
            hint = "; an index definition belongs in indices/" if name.endswith(".toml") else nearest(name, known, 0)
            found.notes.append(Problem(f"unknown {'folder' if os.path.isdir(path) else 'file'}, ignored{hint}", name))
    return found


def _entries(folder: Path, name: str, found: Inventory) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not _IGNORED_NAMES.fullmatch(path.name))
    except NotADirectoryError:
        found.problems.append(Problem("not a folder: a feed is the folder that holds prices.csv", name))
    except OSError as error:
        found.problems.append(Problem(f"cannot be read: {error.strerror}", name))
    return []


def _walk(folder: Path, name: str, table: str, found: Inventory) -> None:
    # Links between folders can make a small tree endless.
    found.folders += 1
    if found.folders > MOST_FOLDERS or name.count("/") > DEEPEST_FOLDER:
        if not found.problems:
            cause = f"more than the limit of {MOST_FOLDERS:,} folders, or of {DEEPEST_FOLDER} inside one another"
            found.problems.append(Problem(cause, name))
        return
    for path in _entries(folder, name, found):
        inner = f"{name}/{printable(path.name)}"
        if len(found.files[table]) >= MOST_FILES:
            found.problems.append(Problem(f"more than the limit of {MOST_FILES:,} files", name))
            return
        if os.path.isdir(path):
            if folder.resolve().is_relative_to(path.resolve()):
                found.notes.append(Problem("a link to a folder above it, ignored", inner))
            else:
                _walk(path, inner, table, found)
        elif table == "indices" and not inner.lower().removesuffix(".gz").endswith(".toml"):
            found.notes.append(Problem("ignored: the name of an index definition ends in .toml", inner))
        elif table in _TABLES and not _TABLE_FILE.fullmatch(path.name):
            found.notes.append(Problem("ignored: its name does not end in .csv, .txt, .xlsx or .parquet", inner))
        else:
            found.files[table][inner] = path
