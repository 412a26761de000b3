"""The ways to give a definition, each brought to the TOML file that the feed's reader takes."""

import datetime as dt
import json
import os
from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

Definition = str | os.PathLike[str] | Mapping[str, Any]


def is_code(definition: Definition) -> bool:
    """Whether it names an index, rather than defining one."""
    return isinstance(definition, str) and not (_is_toml(definition) or "/" in definition or ".toml" in definition)


def definition_file(definition: Definition) -> Path | bytes:
    if isinstance(definition, Mapping):
        return "\n".join(_pairs(definition)).encode()
    if isinstance(definition, str) and _is_toml(definition):
        return definition.encode()
    if isinstance(definition, str | os.PathLike):
        return Path(definition).expanduser()
    raise TypeError(f"a definition is TOML text, a path, a dict or an index's code, not {type(definition).__name__}")


def _is_toml(text: str) -> bool:
    return "\n" in text or ("=" in text and not text.endswith(".toml"))


def _pairs(table: Mapping[Any, Any]) -> list[str]:
    """A field that is None is left out, and so has its default."""
    return [f"{_toml(str(key))} = {_toml(value)}" for key, value in table.items() if value is not None]


def _toml(value: object) -> str:
    match value:
        case str():
            return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
        case bool() | np.bool_():
            return "true" if value else "false"
        case dt.datetime() if value.time() == dt.time():
            return value.date().isoformat()
        case dt.date() | dt.time():
            return value.isoformat()
        case Integral() | Real() | Decimal():
            return str(value)
        case Mapping():
            return f"{{{', '.join(_pairs(value))}}}"
        case list() | tuple() | range() | np.ndarray():
            return f"[{', '.join(map(_toml, value))}]"
    raise TypeError(f"a definition cannot hold {value!r}: use text, numbers, dates, lists and dicts")
