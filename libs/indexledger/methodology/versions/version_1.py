"""Calculation version 1, that of release 0.1.0."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal

from indexledger.methodology.actions.market import has_close_in_new_currency
from indexledger.methodology.calculation.group import Group
from indexledger.methodology.calculation.levels import require_publishable
from indexledger.methodology.checks.day_checks import input_checks
from indexledger.methodology.model import schedule
from indexledger.methodology.model.calendar import Calendar
from indexledger.methodology.model.events import ReviewDates
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.review.candidates import Candidates
from indexledger.methodology.review.discretion import last_review
from indexledger.methodology.review.reviewer import turnover_spikes
from indexledger.methodology.review.tier_moves import record_moves
from indexledger.methodology.versions.price_checks_1 import PriceChecks
from indexledger.methodology.versions.version import Version, instead_of


def _any_level_is_publishable(closes: Mapping[str, Decimal]) -> None:
    """Version 1 had no upper limit."""


def _cut_off_never_moves(cut_off: dt.date, previous_effective: dt.date, calendar: Calendar) -> dt.date:
    """A review whose cut-off fell while another was pending was therefore skipped."""
    return cut_off


def _by_cut_off(rule_on: schedule.RuleOn, calendar: Calendar, year: int) -> dict[dt.date, ReviewDates]:
    """A review was also skipped if holidays moved its cut-off out of the month before a review month."""
    reviews = schedule.reviews_around(rule_on, calendar, year)
    return {each.cut_off: each for each in reviews if each.cut_off.month % 12 + 1 in rule_on(each.cut_off).months}


def _last_review_by_todays_months(candidates: Candidates) -> dt.date:
    """After a change of `review.months`, decisions were therefore applied twice, or never."""
    rule, day = candidates.definition.review, candidates.day
    earlier = schedule.reviews_from(rule, candidates.facts.trading_days, day - dt.timedelta(days=366))
    return max((dates.effective for dates in earlier if dates.effective < day), default=dt.date.min)


def _ever_closed_in_new_currency(listing: str, prices: Prices) -> bool:
    """A price that was carried into another currency and back was therefore not converted back."""
    traded_on = dt.date.fromordinal(max(prices.traded_on.item(prices.facts.numbers[listing]), 1))
    currency = prices.facts.instrument(listing, traded_on).currency
    return prices.has_traded(listing) and currency == prices.currency(listing)


def _no_such_step(*arguments: object, **named: object) -> None:
    """Version 1 did not have it."""


VERSION = Version(
    number=1,
    faults={
        "a carried price was not converted back to an earlier quote currency": [
            instead_of(has_close_in_new_currency, _ever_closed_in_new_currency)
        ],
        "a level too large to publish was recorded": [instead_of(require_publishable, _any_level_is_publishable)],
        "a review was skipped while another was pending (ruling 39)": [
            instead_of(schedule.after_previous_review, _cut_off_never_moves),
            instead_of(schedule.by_cut_off, _by_cut_off),
        ],
        "a review took the wrong decisions after a change of its months": [
            instead_of(last_review, _last_review_by_todays_months)
        ],
        "a company revised out of an index stayed in those kept within it (ruling 38)": [
            instead_of(Group.follow_revisions, _no_such_step)
        ],
    },
    other_rules=[
        instead_of(input_checks, PriceChecks),
        instead_of(record_moves, _no_such_step),
        instead_of(turnover_spikes, lambda candidates, order: ()),
    ],
    wording={},
)
