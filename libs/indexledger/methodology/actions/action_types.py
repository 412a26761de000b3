"""The table of corporate-action types. Other code asks this table about a type, and never compares its name."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto

from indexledger.methodology.actions import ex_date
from indexledger.methodology.actions.ex_date import Effect, PriceRule, ShareRule
from indexledger.methodology.model import eligibility
from indexledger.methodology.model.definition import ActionPolicy, Definition
from indexledger.methodology.model.events import Cause, Figure
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import ZERO
from indexledger.methodology.model.paragraphs import Paragraphs
from indexledger.methodology.model.rows import Action

CASH_BID, SHARE_BID = "cash_bid", "share_bid"
AS_DIVIDEND = "dividend"
RATIO = ("new", "old")
_OTHER_SHARES = (*RATIO, "other_id")

# A column of actions.csv, and what is wrong with it.
Fault = tuple[str, str]


class Timing(Enum):
    """When an action applies, and to what (ruling 3)."""

    # The return series reinvest it at the close of the ex-date.
    REINVESTED = auto()
    # It adjusts the previous close and the holding before the open of the ex-date.
    BEFORE_OPEN = auto()
    # It removes the listing for good after a close.
    AFTER_CLOSE = auto()
    # It says whether the listing trades from its date on, and adjusts nothing.
    TRADING_STATUS = auto()


@dataclass(frozen=True, kw_only=True)
class ActionType:
    timing: Timing
    # Ruling 7: of one listing's actions on one ex-date, the one with the lower number applies first.
    order: int = 0
    # Cited in the cause of each adjustment.
    paragraphs: Paragraphs | None = None

    # The columns that it must have, and those that it may have. Any type may have a currency.
    needs: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    # The columns that may not be zero, besides `new` and `old`.
    above_zero: tuple[str, ...] = ()
    # Finds further faults, from the names of the columns that are filled in.
    term_rule: Callable[[Collection[str]], Iterator[Fault]] | None = None

    price_rule: PriceRule | None = None
    share_rule: ShareRule = ex_date.shares_unchanged
    # Whether the effect is large enough to be adjusted for. Without a threshold it always is.
    threshold: Callable[[Effect, ActionPolicy], bool] | None = None
    # Ruling 16: the price at which the listing is removed if the action gives none. None stands for its last price.
    removal_price: Decimal | None = None
    # The values that a `treat_as` decision may have for it.
    treatments: tuple[str, ...] = ()

    # It pays holders a dividend of some kind.
    is_payment: bool = False
    # It changes the number of shares listed (ruling 22) and not their total value, so the divisor stays (ruling 6).
    changes_share_count: bool = False
    # The `new` shares replace the `old` ones, and are not added to them.
    replaces_shares: bool = False
    # Holders receive shares of `other_id`, if it names one, which enter the index beside the listing (ruling 13).
    distributes_shares: bool = False
    # The company divides. Each part must qualify for the index (ruling 13), and they share its history (ruling 24).
    is_demerger: bool = False
    # An offer for the whole company, in cash or in shares of `other_id` (rulings 14, 15 and 24).
    is_bid: bool = False
    # The listing stops trading until its next action of the timing TRADING_STATUS.
    suspends: bool = False

    def __post_init__(self) -> None:
        if (self.timing is Timing.BEFORE_OPEN) != (self.price_rule is not None):
            raise ValueError("a type has a price rule if, and only if, it applies before the open")
        if self.goes_ex != (self.order > 0):
            raise ValueError("a type has a place in the order of ruling 7 if, and only if, it has an ex-date")
        if self.timing in (Timing.BEFORE_OPEN, Timing.AFTER_CLOSE) and self.paragraphs is None:
            raise ValueError("a type that adjusts an index needs its paragraphs")

    @property
    def goes_ex(self) -> bool:
        return self.timing in (Timing.REINVESTED, Timing.BEFORE_OPEN)

    @property
    def hands_on_trading_history(self) -> bool:
        return self.is_demerger or self.is_bid

    @property
    def is_lasting(self) -> bool:
        """Whether it still matters long after its date, so that a snapshot must keep it."""
        return not self.goes_ex or self.changes_share_count or self.hands_on_trading_history

    def is_adjusted_for(self, effect: Effect, policy: ActionPolicy) -> bool:
        return self.threshold is None or self.threshold(effect, policy)


def _euro_amount_needs_amount(filled: Collection[str]) -> Iterator[Fault]:
    if "amount_eur" in filled and "amount" not in filled:
        yield "amount", "amount_eur needs the amount that it stands for"


def _share_terms_go_together(filled: Collection[str]) -> Iterator[Fault]:
    if any(column in filled for column in _OTHER_SHARES):
        yield from ((column, "new, old and other_id go together") for column in _OTHER_SHARES if column not in filled)


def _amount_or_traded_right(filled: Collection[str]) -> Iterator[Fault]:
    yield from _share_terms_go_together(filled)
    trades = any(column in filled for column in _OTHER_SHARES)
    if trades == ("amount" in filled):
        yield "amount", "type other_rights needs either amount, or other_id with new and old"
    elif "price" in filled and not trades:
        yield "price", "type other_rights takes a price only for a right that trades as other_id"


ACTION_TYPES: dict[str, ActionType] = {
    "dividend": ActionType(
        timing=Timing.REINVESTED,
        order=10,
        needs=("amount",),
        optional=("amount_eur",),
        is_payment=True,
    ),
    "scrip_dividend": ActionType(
        timing=Timing.REINVESTED,
        order=20,
        needs=RATIO,
        optional=("amount", "amount_eur"),
        term_rule=_euro_amount_needs_amount,
        is_payment=True,
    ),
    "special_dividend": ActionType(
        timing=Timing.BEFORE_OPEN,
        order=30,
        paragraphs=Paragraphs("6.5.2", "6.5.2", "5.2.1", "ruling 10"),
        needs=("amount",),
        optional=("amount_eur",),
        price_rule=ex_date.price_less_cash,
        is_payment=True,
    ),
    "other_rights": ActionType(
        timing=Timing.BEFORE_OPEN,
        order=40,
        paragraphs=Paragraphs("6.6", "6.6", "5.2.3", "ruling 11"),
        optional=("amount", *_OTHER_SHARES, "price"),
        term_rule=_amount_or_traded_right,
        price_rule=ex_date.price_less_right,
        distributes_shares=True,
    ),
    "spin_off": ActionType(
        timing=Timing.BEFORE_OPEN,
        order=50,
        paragraphs=Paragraphs("6.3", "6.3", "5.1.3", "ruling 13"),
        needs=_OTHER_SHARES,
        optional=("price", "qualifies"),
        price_rule=ex_date.price_less_estimate,
        distributes_shares=True,
        is_demerger=True,
    ),
    "rights": ActionType(
        timing=Timing.BEFORE_OPEN,
        order=60,
        paragraphs=Paragraphs("6.6", "6.6", "5.2.3", "ruling 11"),
        needs=(*RATIO, "price"),
        optional=("fungible", "amount"),
        price_rule=ex_date.price_ex_rights,
        share_rule=ex_date.shares_after_rights,
        treatments=(ex_date.NEW_SHARES, ex_date.RIGHTS_ONLY),
    ),
    "tender": ActionType(
        timing=Timing.BEFORE_OPEN,
        order=70,
        paragraphs=Paragraphs("6.9", "6.1", "5.2.4", "ruling 12"),
        needs=("percent", "price"),
        above_zero=("price",),
        price_rule=ex_date.price_after_tender,
        share_rule=ex_date.shares_after_tender,
        threshold=ex_date.premium_is_over_threshold,
    ),
    "bonus": ActionType(
        timing=Timing.BEFORE_OPEN,
        order=80,
        paragraphs=Paragraphs("6.7", "6.7", "5.2.2", "ruling 6"),
        needs=RATIO,
        price_rule=ex_date.price_after_bonus,
        share_rule=ex_date.shares_after_bonus,
        treatments=(AS_DIVIDEND,),
        changes_share_count=True,
    ),
    "split": ActionType(
        timing=Timing.BEFORE_OPEN,
        order=90,
        paragraphs=Paragraphs("6.7", "6.7", "5.2.2", "ruling 6"),
        needs=RATIO,
        price_rule=ex_date.price_after_split,
        share_rule=ex_date.shares_after_split,
        changes_share_count=True,
        replaces_shares=True,
    ),
    "takeover": ActionType(
        timing=Timing.AFTER_CLOSE,
        paragraphs=Paragraphs("6.2.1", "6.2.1", "5.1.1", "rulings 14, 15 and 18"),
        optional=("amount", *_OTHER_SHARES, "terms_date", "effective", "qualifies"),
        term_rule=_share_terms_go_together,
        treatments=(CASH_BID, SHARE_BID),
        is_bid=True,
    ),
    "delisting": ActionType(
        timing=Timing.AFTER_CLOSE,
        paragraphs=Paragraphs("6.2.2", "6.2.2", "5.1.2", "ruling 16"),
        optional=("price",),
    ),
    "suspension_removal": ActionType(
        timing=Timing.AFTER_CLOSE,
        paragraphs=Paragraphs("6.2.2", "6.2.2", "5.1.2", "ruling 16"),
        optional=("price",),
        removal_price=ZERO,
    ),
    "suspension": ActionType(timing=Timing.TRADING_STATUS, suspends=True),
    "resumption": ActionType(timing=Timing.TRADING_STATUS),
}


class UnknownActionType(ValueError):
    """The table has no such type. Input is checked for that, so the journal may be that of a later release."""


def action_type(name: str) -> ActionType:
    try:
        return ACTION_TYPES[name]
    except KeyError:
        raise UnknownActionType(f"{name!r} is not a type of action; the types are {', '.join(ACTION_TYPES)}") from None


def treatments() -> dict[str, str]:
    """Each value that a `treat_as` decision may have, and the type of action that it is for."""
    return dict(sorted((value, name) for name, kind in ACTION_TYPES.items() for value in kind.treatments))


def shares_after(shares: Decimal, action: Action) -> Decimal:
    """CAC family 6.7: the shares listed after an action that changes the share count."""
    rule = ex_date.after_exchange if action_type(action.type).replaces_shares else ex_date.after_issue
    return rule(shares, action)


def distributes_shares(action: Action) -> bool:
    return bool(action.other_id) and action_type(action.type).distributes_shares


def other_qualifies(facts: Facts, definition: Definition, action: Action, day: dt.date) -> bool:
    """Ruling 17: whether the acquirer or the new company may be a member. The action's `qualifies` overrides the rule.

    What is distributed without a demerger is a right, which never qualifies (ruling 11).
    """
    kind = action_type(action.type)
    if kind.distributes_shares and not kind.is_demerger:
        return False
    if action.qualifies is not None:
        return action.qualifies
    return eligibility.qualifies(facts, definition, action.other_id, day)


def action_cause(
    definition: Definition, action: Action, formula: str, figures: dict[str, Decimal], listing: str = ""
) -> Cause:
    paragraphs = action_type(action.type).paragraphs
    assert paragraphs is not None
    numbers = tuple(map(Figure, figures, figures.values()))
    return Cause(action.type, action.action_id, listing or action.id, paragraphs.cite(definition), formula, numbers)
