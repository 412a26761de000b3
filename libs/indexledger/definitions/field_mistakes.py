"""What pydantic finds wrong with a definition, as one message for each mistake and in the terms of the TOML file."""

import difflib
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from indexledger.methodology.model.definition import Definition

_MISTAKES_LISTED = 200
# One wrong letter in four is close enough, and `points` is not close to `months`.
_CLOSE_ENOUGH = 0.75
# The loader takes these out of the top level before pydantic sees it.
_LOADER_FIELDS = ("like", "changes")
# The names that lead to a section or a field, without the numbers of repeated sections.
_Path = tuple[str, ...]


def describe(error: ValidationError) -> Iterator[str]:
    """Each mistake, named by its field."""
    errors = error.errors()[:_MISTAKES_LISTED]
    unknown = [each for each in errors if each["type"] == "extra_forbidden"]
    meant = {path for each in unknown for path in _meant(_path(each))}
    if ("like",) in meant:
        # The sections that a misspelt `like` would have copied are missing for that reason.
        meant.update(section for section in _sections() if section)
    for each in errors:
        # Pydantic also calls a list too short when it has refused its items.
        if each["type"] == "too_short" and any(other["loc"][:-1] == each["loc"] for other in errors):
            continue
        # A field that is misspelt or misplaced is missing too, and so may be its whole section.
        if each["type"] == "missing" and any(path[: len(_path(each))] == _path(each) for path in meant):
            continue
        place = [f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in each["loc"] if part != "[key]"]
        yield ": ".join(filter(None, ("".join(place).lstrip("."), _cause(each))))
    if unlisted := error.error_count() - len(errors):
        yield f"and {unlisted:,} more"


def did_you_mean(word: str, names: Collection[str]) -> str:
    """The end of a message. It is empty if no name is close."""
    return f"; did you mean `{name}`?" if (name := _closest(word, names)) else ""


def _closest(word: str, names: Collection[str]) -> str | None:
    by_lower = {name.lower(): name for name in sorted(names)}
    close = difflib.get_close_matches(word[:100].lower(), by_lower, 1, _CLOSE_ENOUGH)
    return by_lower[close[0]] if close else None


def _path(error: ErrorDetails) -> _Path:
    return tuple(part for part in error["loc"] if isinstance(part, str))


def _cause(error: ErrorDetails) -> str:
    kind, path = error["type"], _path(error)
    if kind == "extra_forbidden":
        return f"no such field here; {_advice(path)}"
    if kind in ("tuple_type", "model_type") and path in _sections() and path:
        return f"write it as a section, under {_header(path)}"
    if kind == "tuple_type":
        return "Input should be a list, in square brackets"
    return error["msg"].removeprefix("Value error, ")


def _advice(path: _Path) -> str:
    meant = _meant(path)
    if not meant:
        return f"the fields are {', '.join(_sections().get(path[:-1], ()))}"
    if meant[0][:-1] == path[:-1]:
        return f"did you mean `{meant[0][-1]}`?"
    places = (f"under {_header(each[:-1])}" if each[:-1] else "at the top, before the first section" for each in meant)
    return f"there is one {' and one '.join(places)}"


def _meant(path: _Path) -> list[_Path]:
    """What an unknown field may stand for: a close one of its own section, or else those of its name elsewhere."""
    section, name = path[:-1], path[-1]
    if close := _closest(name, set(_sections().get(section, ())) - {name}):
        return [(*section, close)]
    return [(*other, name) for other, fields in _sections().items() if name in fields and other != section]


def _header(section: _Path) -> str:
    annotation: Any = Definition
    for name in section:
        [parent] = _models(annotation)
        annotation = parent.model_fields[name].annotation
    name = ".".join(section)
    return f"[[{name}]]" if get_origin(annotation) is tuple else f"[{name}]"


def _models(annotation: Any) -> list[type[BaseModel]]:
    return [
        each for each in (annotation, *get_args(annotation)) if isinstance(each, type) and issubclass(each, BaseModel)
    ]


@cache
def _sections() -> dict[_Path, tuple[str, ...]]:
    """The fields of each section, and of the top level."""
    sections = dict(_sections_of(Definition, ()))
    return sections | {(): (*sections[()], *_LOADER_FIELDS)}


def _sections_of(annotation: Any, path: _Path) -> Iterator[tuple[_Path, tuple[str, ...]]]:
    for each in _models(annotation):
        yield path, tuple(each.model_fields)
        for name, field in each.model_fields.items():
            yield from _sections_of(field.annotation, (*path, name))
