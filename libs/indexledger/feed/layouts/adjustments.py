"""What a download's closes are adjusted for, and so which of its dividends and splits may count as actions."""

import polars as pl

from indexledger.feed.cells import Cells
from indexledger.feed.codes import NO_VALUE
from indexledger.feed.context import FileContext
from indexledger.feed.findings import Unreadable
from indexledger.feed.layouts.vendors import ACTIONS, Closes
from indexledger.feed.options import SETTINGS_FILE
from indexledger.feed.sheet import LINE, NUMBER_CELL_MARK

_WARNINGS = {
    Closes.SPLITS: "closes from this vendor are adjusted for later splits: do not give those as actions too",
    Closes.SPLITS_AND_PERHAPS_DIVIDENDS: (
        "closes from this vendor are adjusted for later splits, and perhaps for dividends: "
        "do not give those as actions too"
    ),
    Closes.PERHAPS_SPLITS: (
        "beside an adjusted column, some vendors' closes are unadjusted and others' are adjusted for later splits: "
        "give a split as an action if the closes jump on its date, and only then"
    ),
}
# Why a column cannot be taken as actions.
_REFUSALS = {
    (Closes.SPLITS_AND_PERHAPS_DIVIDENDS, "dividends"): (
        "these closes may be adjusted for the dividends, which would then count twice: "
        "read the Close of a download that also has an Adj Close, as yfinance's auto_adjust=False gives"
    ),
    (Closes.UNADJUSTED_ALONE, "dividends"): (
        "these dividends may be adjusted for splits, and the closes are not: give them in actions.csv"
    ),
    (Closes.PERHAPS_SPLITS, "stock splits"): (
        "these closes may be adjusted for the splits already: give the file's actions in actions.csv"
    ),
}
_ADJUSTED_FOR_SPLITS = (Closes.SPLITS, Closes.SPLITS_AND_PERHAPS_DIVIDENDS)
# Hardly any dividend moves the adjustment this much in a day, and a split of 3 for 2 does.
_SPLIT_STEP = 1.45


def settle_actions(cells: Cells, closes: Closes, context: FileContext) -> None:
    """Warn of adjusted closes, and leave in the columns of actions only the cells that are to be taken."""
    if closes is Closes.SPLITS and _steps_like_a_split(cells):
        closes = Closes.PERHAPS_SPLITS
    for name in (name for name in ACTIONS if name in cells.frame.columns):
        text = pl.col(name).str.strip_chars(f" {NUMBER_CELL_MARK}")
        nothing = r"^[01]?(?:[.,]0*)?$" if name == "stock splits" else r"^0?(?:[.,]0*)?$"
        cells.frame = cells.frame.with_columns(pl.when(~text.str.contains(f"{nothing}|^NA$|{NO_VALUE}")).then(name))
        rows = cells.frame.drop_nulls(name)
        if rows.is_empty() or not _is_taken(name, rows, closes, context):
            cells.frame = cells.frame.drop(name)
    if closes in _WARNINGS:
        context.findings.note(_WARNINGS[closes])


def _is_taken(name: str, rows: pl.DataFrame, closes: Closes, context: FileContext) -> bool:
    choice, line = context.options.actions, rows[LINE][0]
    counted_already = name == "stock splits" and closes in _ADJUSTED_FOR_SPLITS
    if choice == "take" and name != "capital gains" and not counted_already:
        if cause := _REFUSALS.get((closes, name)):
            raise Unreadable(cause, line, name)
        if (unpriced := rows.filter(~pl.col("close").str.contains("[0-9]").fill_null(False))).height:
            raise Unreadable("an action on a day without a close: move it to actions.csv", unpriced[LINE][0], name)
        return True
    if counted_already:
        reason = "the closes and dividends are adjusted for them already"
    elif name == "capital gains" or (closes, name) in _REFUSALS:
        reason = "corporate actions are read from actions.csv"
    else:
        reason = f'corporate actions are read from actions.csv, unless {SETTINGS_FILE} has actions = "take"'
    if choice != "ignore":
        context.findings.note(f"the {name} in a prices file are ignored: {reason}", line, name)
    return False


def _steps_like_a_split(cells: Cells) -> bool:
    """Closes that are adjusted for splits differ from fully adjusted ones by the dividends alone."""
    if "adjusted" not in cells.frame.columns:
        return False
    close, adjusted = (
        pl.col(name).str.strip_chars(NUMBER_CELL_MARK).cast(pl.Float64, strict=False) for name in ("close", "adjusted")
    )
    ratios = cells.frame.select("id", ratio=(close / adjusted).log()).filter(pl.col("ratio").is_finite())
    return bool(ratios.select((pl.col("ratio").diff().over("id").abs().exp() > _SPLIT_STEP).any()).item())
