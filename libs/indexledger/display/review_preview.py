"""The preview of a review, as text and as plain data."""

from collections import Counter
from collections.abc import Iterator, Sequence
from textwrap import wrap
from typing import Any

import msgspec

from indexledger.methodology.model.numbers import plain
from indexledger.methodology.review.preview import PreviewedCompany, ReviewPreview
from indexledger.terminal import printable, table

_WIDTH = 116
_NUMBERS = ("rank", "boundary", "distance")


def preview_data(preview: ReviewPreview) -> dict[str, Any]:
    """For JSON and protobuf. Dates are text, and so are figures, without an exponent."""
    data: dict[str, Any] = msgspec.to_builtins(preview)
    for row, company in zip(data["companies"], preview.companies, strict=True):
        row["figures"] = [{"name": each.name, "value": plain(each.value)} for each in company.figures]
    return data


def preview_lines(preview: ReviewPreview, near: int | None) -> Iterator[str]:
    """It lists the companies that move, differ from a pending review, or are within `near` places; with None, all."""
    counts = Counter(each.change for each in preview.companies)
    yield (
        f"{preview.index}, if {preview.date} were the cut-off: {counts['enters']} would enter, {counts['leaves']} "
        f"would leave and {counts['stays']} would stay."
    )
    for note in preview.notes:
        yield from wrap(printable(note), _WIDTH, break_on_hyphens=False)
    shown = [each for each in preview.companies if near is None or _is_notable(each, near)]
    if shown:
        yield ""
        yield from _table(
            shown, has_tiers=any(each.selected_for not in ("", preview.index) for each in preview.companies)
        )
        yield ""
    if any(each.boundary for each in shown):
        yield "The boundary is the nearest rank at which the company would get the other outcome."
    if left_out := len(preview.companies) - len(shown):
        yield f"{left_out} more would not move, and have no boundary within a distance of {near}. --all lists them."


def _is_notable(company: PreviewedCompany, near: int) -> bool:
    if company.change in ("enters", "leaves") or company.in_pending not in (None, company.change == "stays"):
        return True
    return company.distance is not None and company.distance <= near


def _table(companies: Sequence[PreviewedCompany], has_tiers: bool) -> Iterator[str]:
    rows = [
        {
            "region": each.region,
            "rank": each.rank,
            "id": each.id,
            "name": each.name,
            "outcome": each.change.replace("_", " "),
            "boundary": each.boundary,
            "distance": each.distance,
            "pending": {True: "in", False: "out", None: ""}[each.in_pending],
            "tier": each.selected_for if has_tiers else "",
            "reason": each.reason,
        }
        for each in companies
    ]
    columns = [column for column in rows[0] if any(row[column] for row in rows)]
    right = [number for number, column in enumerate(columns) if column in _NUMBERS]
    return table([columns, *([row[column] or "-" for column in columns] for row in rows)], right)
