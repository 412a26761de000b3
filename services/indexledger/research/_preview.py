"""The preview of a review, with its companies as a frame."""

import datetime as dt
from dataclasses import dataclass, field
from html import escape
from typing import Any, Generic

import polars as pl

from indexledger.methodology.review.preview import ReviewPreview
from indexledger.research._input_frames import Library
from indexledger.research._output_frames import Frame, in_library

_COLUMNS = {
    "id": pl.String,
    "name": pl.String,
    "change": pl.String,
    "selected_for": pl.String,
    "region": pl.String,
    "rank": pl.Int64,
    "boundary": pl.Int64,
    "distance": pl.Int64,
    "in_pending": pl.Boolean,
    "reason": pl.String,
}


@dataclass(frozen=True, eq=False)
class Preview(Generic[Frame]):
    """What a review of `kind` would select if `date` were its cut-off. `notes` says what the preview assumes.

    `companies` has a row for each candidate, and a further column for each figure that the review reads.
    """

    index: str
    date: dt.date
    kind: str
    enters: tuple[str, ...]
    leaves: tuple[str, ...]
    notes: tuple[str, ...]
    companies: Frame = field(repr=False)

    def _repr_html_(self) -> str:
        changes = (
            f"{verb}: {', '.join(ids) or 'none'}." for verb, ids in (("Enter", self.enters), ("Leave", self.leaves))
        )
        items = "".join(f"<li>{escape(line)}</li>" for line in (*changes, *self.notes))
        companies: Any = self.companies
        title = escape(f"The {self.kind} review of {self.index}, if {self.date} were its cut-off")
        return f"<div><p><strong>{title}</strong></p><ul>{items}</ul>{companies._repr_html_() or ''}</div>"


def preview_of(found: ReviewPreview, library: Library) -> Preview[Any]:
    figures = [{figure.name: float(figure.value) for figure in each.figures} for each in found.companies]
    columns = [
        pl.Series(name, [getattr(each, name) for each in found.companies], kind) for name, kind in _COLUMNS.items()
    ]
    for name in dict.fromkeys(name for own in figures for name in own):
        columns.append(pl.Series(name, [own.get(name) for own in figures], pl.Float64))
    enters, leaves = (tuple(each.id for each in found.companies if each.change == to) for to in ("enters", "leaves"))
    companies = in_library(pl.DataFrame(columns), library)
    return Preview(found.index, found.date, found.kind, enters, leaves, found.notes, companies)
