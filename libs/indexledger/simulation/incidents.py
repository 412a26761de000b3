"""Adds operational incidents to a simulated feed: a missing close, a removal and a mistyped dividend."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import polars as pl

from indexledger.definitions.calendar import shipped_calendar
from indexledger.methodology.model.calendar import Calendar

COMMITTEE = "Simulated index committee"
# A company of this rank is in the top tier, and its removal has little effect on the level.
_REMOVED_RANK = 12


@dataclass(frozen=True)
class Incidents:
    """`mistyped` is actions.csv as it first arrived; `correction` is the reason for restating that."""

    removed: str
    removed_on: dt.date
    mistyped: bytes
    correction: str


def add_incidents(folder: Path, start: dt.date, last_day: dt.date) -> Incidents:
    """Drop one close and add one decision to a market of two years or more. Its actions.csv stays right."""
    prices, actions, instruments = (
        pl.read_csv(folder / f"{name}.csv", infer_schema=False) for name in ("prices", "actions", "instruments")
    )
    calendar = Calendar(shipped_calendar())
    # The file begins with Paris, largest first.
    eventful = set(actions.filter(pl.col("type") != "dividend")["id"])
    steady = [listing for listing in instruments["id"] if listing not in eventful]

    missed_on = calendar.on_or_after(start + (last_day - start) * 0.62)
    prices.remove(id=steady[1], date=missed_on.isoformat()).write_csv(folder / "prices.csv")

    removed, removed_on = steady[_REMOVED_RANK], calendar.on_or_after(start + (last_day - start) * 0.45)
    reason = "a trading restriction keeps funds from holding the shares"
    decision = {"date": removed_on, "index": "*", "decision": "remove", "id": removed, "value": None}
    pl.DataFrame([decision | {"by": COMMITTEE, "reason": reason}]).write_csv(folder / "decisions.csv")

    paid = actions.filter(pl.col("id").is_in(steady[:3]), pl.col("currency").is_null(), type="dividend")
    dividend = paid.row(-1, named=True)
    wrong = str(Decimal(dividend["amount"]) / 10)
    amounts = pl.when(action_id=dividend["action_id"]).then(pl.lit(wrong)).otherwise("amount")
    correction = f"Simulated: the dividend of {dividend['id']} was keyed as {wrong} instead of {dividend['amount']}"
    return Incidents(removed, removed_on, actions.with_columns(amount=amounts).write_csv().encode(), correction)
