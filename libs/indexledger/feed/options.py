"""The options for reading a feed's files, from the command line or from feed.toml."""

from fnmatch import fnmatchcase
from typing import Any

from msgspec import Struct, structs

from indexledger.definitions.toml_text import BadText, load_toml
from indexledger.feed.findings import Findings, nearest, shown

SETTINGS_FILE = "feed.toml"
# Enough for a section for each file of a folder.
_MOST_ENTRIES = 300_000
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"}
CHOICES = {"dates": ("dmy", "mdy", "ymd"), "decimal": ("point", "comma"), "separator": tuple(SEPARATORS)}


class ReadOptions(Struct, frozen=True):
    """An empty option is inferred from the file. `columns` pairs a heading with the column it stands for."""

    dates: str = ""
    decimal: str = ""
    encoding: str = ""
    separator: str = ""
    sheet: str = ""
    id: str = ""
    actions: str = ""
    columns: tuple[tuple[str, str], ...] = ()
    # A column that the file lacks, and its value in every row.
    constants: tuple[tuple[str, str], ...] = ()

    def over(self, other: "ReadOptions") -> "ReadOptions":
        return structs.replace(other, **{name: value for name, value in structs.asdict(self).items() if value})


NO_OPTIONS = ReadOptions()


class FeedSettings(Struct, frozen=True):
    """The contents of feed.toml."""

    general: ReadOptions = NO_OPTIONS
    by_pattern: tuple[tuple[str, ReadOptions], ...] = ()

    def of(self, file: str, given: ReadOptions) -> ReadOptions:
        """Settings for one file override the options given, which override the general settings."""
        options = given.over(self.general)
        for pattern, own in self.by_pattern:
            if matches(file, pattern):
                options = own.over(options)
        return options


def matches(file: str, pattern: str) -> bool:
    return any(name == pattern or fnmatchcase(name, pattern) for name in (file, file.removesuffix(".gz")))


def is_encoding(name: str) -> bool:
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError):
        return False
    return True


def read_settings(text: str, findings: Findings) -> FeedSettings:
    try:
        table = load_toml(text, _MOST_ENTRIES)
    except BadText as error:
        findings.problem(error.cause, error.line)
        return FeedSettings()
    files = table.pop("files", {})
    if not isinstance(files, dict) or not all(isinstance(each, dict) for each in files.values()):
        findings.problem('write the options of a file under a heading such as [files."prices.csv"]')
        files = {}
    for name in ("id", "constants", "columns"):
        if table.pop(name, None) is not None:
            findings.problem(f'{name} belongs to one file: put it under a heading such as [files."prices.csv"]')
    by_pattern = [(pattern, _options(each, f'files."{pattern}".', findings)) for pattern, each in files.items()]
    return FeedSettings(_options(table, "", findings), tuple(by_pattern))


def _options(table: dict[str, Any], place: str, findings: Findings) -> ReadOptions:
    good: dict[str, Any] = {}
    for name, value in table.items():
        if cause := _mistake(name, value):
            findings.problem(f"{place}{name}: {cause}")
        elif name == "constants":
            good[name] = tuple((column, str(each)) for column, each in value.items())
        else:
            good[name] = tuple(value.items()) if name == "columns" else value
    return ReadOptions(**good)


def _mistake(name: str, value: object) -> str:
    if name in ("constants", "index"):
        good = isinstance(value, dict) and not any(isinstance(each, dict | list) for each in value.values())
        advice = 'write a constant column as constants = { date = 2024-03-15, index = "PX1" }'
        return "" if good and name == "constants" else advice
    if name not in ReadOptions.__struct_fields__:
        return "no such option" + nearest(name, ReadOptions.__struct_fields__)
    if name == "columns":
        good = isinstance(value, dict) and all(isinstance(each, str) for each in value.values())
        return "" if good else 'write it as columns = { "Your heading" = "close" }'
    if not isinstance(value, str):
        return "must be text in quotes"
    if name == "actions" and value not in ("take", "ignore"):
        return f"{shown(value)} is not one of take, ignore"
    if name in CHOICES and value not in CHOICES[name]:
        return f"{shown(value)} is not one of {', '.join(CHOICES[name])}"
    return f"{shown(value)} is not a known encoding" if name == "encoding" and not is_encoding(value) else ""
