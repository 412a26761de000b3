"""Who may be in an index (CAC family 5.2.1 and 5.2.2; CDP Environment 4.2.1; rulings 17 and 21)."""

import datetime as dt

from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.rows import Instrument
from indexledger.methodology.model.selection_rules import Filter


def on_market(instrument: Instrument, rule: Filter) -> bool:
    if not (markets := rule.markets) or instrument.market in markets:
        return True
    return bool(instrument.flags) and any(flag in rule.admit_flags for flag in instrument.flags)


def exclusion(instrument: Instrument, rule: Filter) -> str:
    """Why a listing fails a filter; empty if it passes."""
    if not on_market(instrument, rule):
        return f"its market of reference is {instrument.market}"
    if rule.currencies and instrument.currency not in rule.currencies:
        return f"it is quoted in {instrument.currency}"
    for flag in instrument.flags:
        if flag in rule.exclude_flags:
            return f"it is flagged {flag}"
    if instrument.icb.startswith(rule.exclude_icb):
        return f"it is in the excluded ICB sector {instrument.icb}"
    return ""


def qualifies(facts: Facts, definition: Definition, listing: str, day: dt.date) -> bool:
    return not exclusion(facts.instrument(listing, day), definition.actions.qualify)
