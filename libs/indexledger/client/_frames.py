"""Answers as dataframes."""

import datetime as dt
from collections.abc import Iterable
from decimal import Decimal
from importlib import import_module
from typing import Any, Literal

import msgspec
from msgspec import Struct


def to_frame(rows: Iterable[Struct], library: Literal["polars", "pandas"] = "polars") -> Any:
    """One row to an item and one column to a field, with dates as dates. Decimals become floats, for analysis.

    polars comes with indexledger; pandas is yours to install.
    """
    if library not in ("polars", "pandas"):
        raise ValueError(f"library is polars or pandas, not {library!r}")
    records = [_inexact(msgspec.to_builtins(row, builtin_types=(Decimal, dt.date, dt.datetime))) for row in rows]
    for record in records:
        record.pop("ledger_position", None)
    module = import_module(library)
    if library == "polars":
        return module.DataFrame(records, infer_schema_length=None)
    frame = module.DataFrame(records)
    for name in frame.columns:
        sample = next((record[name] for record in records if record[name] is not None), None)
        if isinstance(sample, dt.date):
            frame[name] = module.to_datetime(frame[name], utc=isinstance(sample, dt.datetime))
    return frame


def _inexact(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _inexact(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_inexact(each) for each in value]
    return float(value) if isinstance(value, Decimal) else value
