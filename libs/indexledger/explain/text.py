"""Explanations for people, and for programs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from textwrap import fill

import msgspec
from msgspec import Struct

from indexledger.explain.divisor import DivisorExplanation, DivisorStep
from indexledger.explain.level import Contribution, Effects, LevelExplanation
from indexledger.explain.review import ReviewExplanation, Turn
from indexledger.explain.weight import weight_lines
from indexledger.explain.working import Working, shown
from indexledger.methodology.model.events import Figure
from indexledger.methodology.model.fields import data_column
from indexledger.methodology.model.measures import MEASURES
from indexledger.methodology.model.numbers import ZERO, official, plain
from indexledger.methodology.model.series_kinds import SERIES_KINDS
from indexledger.terminal import printable, table

Explanation = DivisorExplanation | LevelExplanation | ReviewExplanation
Names = Mapping[str, str]

_WIDTH = 116
_LISTED = 12
_EFFECTS = {
    "price": "prices",
    "currency": "exchange rates",
    "dividend": "dividends reinvested",
    "removal": "removals at a set price or an offer",
    "fee": "the decrement",
    "financing": "interest",
    "conversion": "conversion into the series' currency",
    "reset": "the yearly return to zero",
    "floor": "the stop at zero",
    "decision": "a level set by decision",
    "restatement": "a restatement of the previous level",
}
SYMBOLS = {
    "d": "divisor",
    "M": "the index's value, in its currency",
    "Q": "shares",
    "F": "free float factor",
    "f": "capping factor",
    "P": "price",
    "rate": "quote currency per unit of the index's",
    "r": "new / old",
    "S": "subscription price",
    "T": "tender price",
    "t": "fraction tendered",
    "P2": "the close two days before",
    "A": "the acquirer's close in the index's currency",
    "fA": "its capping factor",
}
# Figures of a review that are fractions, without being measures.
_FRACTIONS = ("free_float", "velocity")


def as_json(answer: Struct | Mapping[str, object]) -> str:
    """Dates are ISO, and numbers that are not counts are decimal strings without an exponent."""
    return json.dumps(msgspec.to_builtins(answer, builtin_types=(Decimal,)), default=plain, indent=2)


@official
def as_text(answer: Explanation, names: Names | None = None, top: int | None = None) -> str:
    """`names` gives the companies' names by id. Of a level's contributions, those after `top` share one row."""
    if isinstance(answer, DivisorExplanation):
        return "\n".join(_divisor(answer, names or {}))
    if isinstance(answer, LevelExplanation):
        return "\n".join(_level(answer, names or {}, top))
    return "\n".join(_review(answer, names or {}))


def _named(listing: str, names: Names) -> str:
    return f"{listing} ({names[listing]})" if names.get(listing, listing) != listing else listing


def _wrapped(text: str, indent: str = "") -> str:
    return fill(printable(text), _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)


def _table(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> Iterator[str]:
    right = [at for at in range(len(rows[0])) if at not in left]
    return (f"  {line}".rstrip() for line in table(rows, right))


def _cause(cause: Working, names: Names, indent: str = "  ") -> str:
    if cause.kind == "decision":
        what = f"decision{cause.id and ' on ' + _named(cause.id, names)}: {cause.reference}"
    elif cause.id:
        what = f"{cause.kind.replace('_', ' ')} of {_named(cause.id, names)}, action {cause.reference}"
    else:
        kinds = {"start": "the index starts", "review": "a review takes effect", "given": "a given composition applies"}
        what = kinds.get(cause.kind, cause.kind)
    lines = [_wrapped("; ".join((what, *cause.notes)), indent)]
    return "\n".join(lines + [f"{indent}  rule: {cause.rule}"] * bool(cause.rule))


def _divisor(answer: DivisorExplanation, names: Names) -> Iterator[str]:
    old = answer.steps[0].old_divisor if answer.steps else answer.divisor
    title = f"{answer.index} ({printable(answer.name)}) on {answer.date}: the divisor"
    if old is None or old == answer.divisor:
        yield f"{title} {'starts' if old is None else 'stays'} at {shown(answer.divisor)}."
    else:
        yield f"{title} goes from {shown(old)} to {shown(answer.divisor)} ({answer.divisor / old - 1:+.4%})."
    for step in answer.steps:
        yield ""
        yield from _step(step, answer.family, names)
    if answer.steps:
        used = {"d", "M", *(figure.name for step in answer.steps for cause in step.causes for figure in cause.figures)}
        legend = "; ".join(f"{symbol}: {meaning}" for symbol, meaning in SYMBOLS.items() if symbol in used)
        yield from ("", _wrapped(f"{legend}. A prime (') marks the value afterwards."))
    around = (("Previous", answer.previous_change), ("Next", answer.next_change))
    if changes := [f"{which} change: {date}." for which, date in around if date]:
        yield " ".join(changes)


def _step(step: DivisorStep, family: str, names: Names) -> Iterator[str]:
    when = step.timing.replace("_", " the ").capitalize()
    yield f"{when} ({family} ledger event {step.sequence}, journal position {step.journal_position})"
    for cause in step.causes:
        yield _cause(cause, names)
        yield from (f"    {line}" for line in cause.lines)
    for label, listings in (("in", step.added), ("out", step.removed)):
        if listings:
            more = f" and {len(listings) - _LISTED} more" if len(listings) > _LISTED else ""
            yield _wrapped(f"{label}: {', '.join(_named(each, names) for each in listings[:_LISTED])}{more}", "  ")
    if step.reweighted and not any(cause.figures for cause in step.causes):
        yield f"  new shares or factors: {len(step.reweighted)} of those that stay"
    if step.value_before == step.value_after:
        yield f"  M stays at {shown(step.value_after)}, so the divisor stays."
    else:
        yield f"  {step.line}"
        if step.old_divisor:
            yield f"  M / d is {step.level:.4f} before and after."


def _points(value: Decimal) -> str:
    return f"{value:+.4f}" if value else ""


def _level(answer: LevelExplanation, names: Names, top: int | None) -> Iterator[str]:
    totals = answer.points
    has_return = answer.previous_unrounded and not SERIES_KINDS[answer.kind].counts_from_zero
    percent = f" ({totals.total / answer.previous_unrounded:+.2%})" if has_return else ""
    yield (
        f"{answer.series} ({printable(answer.name)}) closed at {answer.level} on {answer.date}, "
        f"from {answer.previous_level} on {answer.previous_date}: "
        f"{totals.total:+.4f} points{percent}."
    )
    yield ""
    rows = [(label, _points(getattr(totals, effect))) for effect, label in _EFFECTS.items() if getattr(totals, effect)]
    yield from _table([*rows, ("in all", f"{totals.total:+.4f}")])
    yield ""
    if answer.contributions:
        yield from _contributions(answer.contributions, names, top)
        yield ""
    yield from (_cause(cause, names, "") for cause in answer.decisions)
    yield from answer.notes
    yield f"Previous closes are adjusted for corporate actions. From {answer.family} ledger event {answer.sequence}."


def _contributions(contributions: Sequence[Contribution], names: Names, top: int | None) -> Iterator[str]:
    effects = [name for name in _EFFECTS if any(getattr(each.points, name) for each in contributions)]
    columns = ["total", *effects] if effects != ["price"] else ["total"]
    rows = [["company", "weight", "previous", "close", "", "points", *columns[1:], ""]]

    def points(parts: Sequence[Effects]) -> list[str]:
        return [_points(sum((getattr(each, name) for each in parts), ZERO)) for name in columns]

    # A company with a dividend or a removal to show is never folded away.
    listed = [
        each
        for place, each in enumerate(contributions)
        if top is None or place < top or each.points.dividend or each.points.removal
    ]
    for each in listed:
        weight = "left" if each.weight is None else f"{each.weight:.2%}"
        prices = ("" if price is None else f"{price:.4f}" for price in (each.previous_price, each.price))
        row = _named(each.id, names), weight, *prices, each.quoted_in, *points([each.points]), ", ".join(each.actions)
        rows.append(list(row))
    if rest := [each for each in contributions if each not in listed]:
        weight = f"{sum(each.weight or ZERO for each in rest):.2%}"
        rows.append([f"{len(rest)} more", weight, "", "", "", *points([each.points for each in rest]), ""])
    return _table(rows, left=(0, 4, len(rows[0]) - 1))


def _review(answer: ReviewExplanation, names: Names) -> Iterator[str]:
    dates = answer.dates
    verbs = {(True, True): "stays in", (True, False): "leaves", (False, True): "enters", (False, False): "is not in"}
    first = dates.cut_off == dates.effective
    review = "selection" if first else f"{'annual' if dates.annual else 'quarterly'} review"
    yield _wrapped(
        f"{_named(answer.id, names)} {verbs[answer.was_member, answer.included]} {answer.index} ({answer.name}) at the "
        f"{review} of {dates.effective}{'' if answer.in_effect else ', which has not taken effect yet'}."
    )
    yield ""
    yield f"At the cut-off, {dates.cut_off} ({answer.family} ledger event {answer.sequence})"
    outcome = "selected" if answer.selected else "not selected" if answer.considered else "not considered"
    if answer.selected_for not in ("", answer.index):
        outcome = f"selected for {answer.selected_for}{'' if answer.selected else ' instead'}"
    yield _wrapped(f"{outcome}: {answer.reason}", "  ")
    if answer.rank:
        yield f"  rank {answer.rank} of {answer.ranked}{f' in {printable(answer.region)}' if answer.region else ''}"
    yield _wrapped(f"the rule: {answer.rule}", "  ")
    if answer.figures:
        yield from ("", *_figures(answer))
    for turn in answer.changes:
        yield from _turn("Then", turn, names)
    if (held := answer.holding) and held.shares:
        factors = f"free float factor {shown(held.free_float)}, capping factor {shown(held.capping)}"
        yield from ("", f"The review leaves it with {Decimal(shown(held.shares)):,f} shares, {factors}.")
        if answer.was_member and not dates.annual and any(each.name == "velocity" for each in answer.figures):
            yield "A quarterly review refreshes a constituent's shares and free float only beyond a threshold."
    if answer.weight:
        yield from map(_wrapped, weight_lines(answer.weight))
    if answer.exit:
        yield from _turn("Later" if answer.included else "Earlier", answer.exit, names)


def _figures(answer: ReviewExplanation) -> Iterator[str]:
    """The company's figures, beside those of the last company selected if both were ranked."""
    last = answer.last_selected
    if not (answer.rank and last) or last.id == answer.id:
        return _table([_figure(each, answer.currency) for each in answer.figures])
    theirs = {each.name: _figure(each, answer.currency)[1] for each in last.figures}
    rows = [(*_figure(each, answer.currency), theirs.get(each.name, "")) for each in answer.figures]
    return _table([("", answer.id, f"last in: {last.id}"), ("rank", str(answer.rank), str(last.rank)), *rows])


def _figure(figure: Figure, currency: str) -> tuple[str, str]:
    name, value = figure.name, figure.value
    if data_column(name):
        return name, plain(value)
    label = name.removesuffix("_eur").replace("_", " ")
    unit = MEASURES[name].unit if name in MEASURES else ""
    if unit == "fraction" or name in _FRACTIONS:
        return label, f"{value:.2%}"
    if unit == "money":
        return label, f"{currency} {value:,.0f}"
    return label, f"{currency} {value:,.4f}" if name.endswith("_eur") else f"{Decimal(plain(round(value, 4))):,f}"


def _turn(when: str, turn: Turn, names: Names) -> Iterator[str]:
    yield from ("", _wrapped(f"{when}, on record for {turn.date} (event {turn.sequence}): {turn.what}"))
    yield from (_cause(cause, names) for cause in turn.causes)
