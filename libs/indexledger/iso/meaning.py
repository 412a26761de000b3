"""The action that a notice stands for. Whatever would need a guess is held."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from indexledger.iso import options, qualifiers
from indexledger.iso.listings import KnownListings
from indexledger.iso.model import ISIN, Block, Held, Money, Notice, Ratio, named, single, usable
from indexledger.methodology.actions import terms
from indexledger.methodology.model.numbers import official
from indexledger.methodology.model.rows import EURO, PENCE, Action, Instrument

EXERCISE, DISTRIBUTION = "EXRI", "RHDI"
# Events for which no index is adjusted.
_DEBT = ("BPUT", "CAPI", "CREV", "DFLT", "DRAW", "EXTM", "INTR", "MCAL", "PCAL", "PDEF", "PINK", "PRED", "REDM", "REMK")
_MEETINGS = ("BMET", "CMET", "CONS", "MEET", "OMET", "XMET")
_TAX = ("ACCU", "CERT", "TNDP", "TREC", "WTRC")
_RECORDS = ("CHAN", "CLSA", "COOP", "DSCL", "EXWA", "INFO", "NOOF", "ODLT", "PLAC", "SMAL")
NO_CONCERN = frozenset(_DEBT + _MEETINGS + _TAX + _RECORDS)


@dataclass(frozen=True)
class Subject:
    """A notice with its listing. `exercise` is the notice that prices the rights which it distributes."""

    notice: Notice
    action_id: str
    listing: str
    listings: KnownListings
    exercise: Notice | None = None

    @property
    def body(self) -> Block:
        return self.notice.body

    def date(self) -> dt.date:
        dates = _EVENTS[self.notice.event].dates
        for qualifier in dates:
            if date := self.body.optional(qualifier, dt.date):
                return date
        return self.body.needed(next(filter(self.body.everywhere, dates), dates[0]), dt.date)

    def instrument(self, listing: str = "") -> Instrument:
        return self.listings.on(listing or self.listing, self.date())

    def action(self, kind: str, **fields: Any) -> Action:
        return Action(self.action_id, self.listing, kind, self.date(), **fields)

    def quoted(self, price: Money, listing: str = "") -> Decimal:
        """A price in the quote currency. Notices give pounds for shares that are quoted in pence."""
        currency = self.instrument(listing).currency
        if price.currency == currency:
            return price.amount
        if (price.currency, currency) == ("GBP", PENCE):
            return price.amount * 100
        if (price.currency, currency) == (PENCE, "GBP"):
            return price.amount / 100
        raise Held(f"its price is in {price.currency}, and {listing or self.listing} is quoted in {currency}")

    def is_same_share(self, move: Block) -> bool:
        names = set(_security(move))
        if not names or names & {self.notice.isin, *self.notice.codes}:
            return True
        return self.listings.named_by(names) == [self.listing]

    def other(self, move: Block) -> str:
        return listing_of(_security(move) or [move.needed("ISIN", str)], self.listings)


def _security(move: Block) -> tuple[str, ...]:
    isin = move.stated("ISIN", str)
    return (isin,) if isin else move.names()


def listing_of(names: Sequence[str], listings: KnownListings) -> str:
    if not names:
        raise Held("it names no ISIN or other code")
    ids, name = listings.named_by(names), " or ".join(names[:5])
    kind = "ISIN" if ISIN.fullmatch(name) else "code"
    if len(ids) > 1:
        raise Held(f"{name} is the {kind} of several listings: {', '.join(ids)}")
    if not ids:
        raise Held(f"no listing has the {kind} {name}; the notice is kept until one has")
    return ids[0]


def of_concern(notice: Notice) -> bool:
    return notice.event not in NO_CONCERN or _changes_holdings(notice)


def _changes_holdings(notice: Notice) -> bool:
    """A change of name or of country exchanges shares one for one, if at all, and pays nothing."""
    if notice.event not in ("CHAN", "PLAC"):
        return False
    exchanges = notice.body.everywhere("NEWO")
    return any(not isinstance(each, Ratio) or each.new != each.old for each in exchanges) or any(
        map(notice.body.everywhere, ("ADEX", "GRSS", "OFFR"))
    )


@official
def action_of(subject: Subject) -> Action:
    notice = subject.notice
    if notice.provisional:
        raise Held(notice.provisional)
    if qualifiers.has_lapsed(notice):
        raise Held("it has lapsed (ESTA is LAPS)")
    if _changes_holdings(notice):
        raise Held(
            f"an event of type {notice.event} with a ratio or a payment affects the share, but is not translated"
        )
    if notice.event not in _EVENTS:
        raise Held(f"an event of type {notice.event or '(none)'} may affect the share, but is not translated")
    action = _EVENTS[notice.event].translate(subject)
    for each in filter(None, (notice, subject.exercise)):
        qualifiers.check(each, action.type)
    if faults := terms.problems(action):
        column, cause = faults[0]
        raise Held(f"its {column} cannot be used: {cause}")
    return action


def date_of(notice: Notice) -> dt.date | None:
    """The date to show for a notice, even one that is held."""
    dates = _EVENTS[notice.event].dates if notice.event in _EVENTS else ("XDTE", "EFFD")
    values = (value for qualifier in dates for value in notice.body.everywhere(qualifier))
    return next((value for value in values if isinstance(value, dt.date)), None)


def could_be(notice: Notice, kind: str) -> bool:
    """Whether an operator might enter the event as an action of this type."""
    return notice.event not in _EVENTS or kind in _EVENTS[notice.event].types


def rights_distributed(notice: Notice) -> list[str]:
    moves = (move for option in options.on_offer(notice.body) for move in options.credits(option))
    return [name for move in moves for name in move.names()]


def _dividend(subject: Subject) -> Action:
    """Ruling 9: where there is a cash option it alone counts, so the ratio, often fixed after the ex-date, does not."""
    details = subject.body.child("CADETL")
    offered = options.on_offer(subject.body)
    cash = [option for option in offered if option.code("CAOP") != "SECU"]
    rates = [(option, rate) for option in options.without_open_rates(cash) if (rate := options.gross(option))]
    rates = rates or [(block, rate) for block in (details, *offered) if (rate := options.gross(block))]
    if not rates and offered and not cash and subject.notice.event in ("DVSC", "DVOP"):
        return _free_shares(subject, "scrip_dividend")
    if not rates:
        raise Held(f"it lacks {named('GRSS')} per share")
    kind = details.stated("DIVI", str)
    if kind not in ("SPEC", "FINL", "INTE", "REGR", "REIN") and (kind or subject.notice.event in ("CAPD", "SHPR")):
        raise Held("it does not say whether the payment is an ordinary or a special dividend (DIVI)")
    declared = _declared(rates, subject.instrument().currency)
    euros = [rate for _, rate in rates if rate.currency == EURO != declared.currency]
    in_euros = single("GRSS", Money, [*euros])
    return subject.action(
        "special_dividend" if kind == "SPEC" else "dividend",
        amount=declared.amount,
        currency=declared.currency,
        amount_eur=in_euros.amount if in_euros else None,
    )


def _declared(rates: list[tuple[Block, Money]], quote: str) -> Money:
    """Of a choice of currencies: the default, else the quote currency, else the one that is not the euro."""
    every = [rate for _, rate in rates]
    candidates = (
        [rate for option, rate in rates if option.code("DFLT") == "Y"]
        or [rate for rate in every if rate.currency in (quote, "GBP" if quote == PENCE else quote)]
        or [rate for rate in every if rate.currency != EURO]
        or every
    )
    if len(set(candidates)) > 1:
        raise Held("it has several cash options, and no one default")
    return candidates[0]


def _shares_option(body: Block) -> Block:
    offered = options.on_offer(body)
    return options.main_option([option for option in offered if options.credits(option)] or offered)


def _free_shares(subject: Subject, kind: str = "bonus") -> Action:
    move = options.credit(_shares_option(subject.body))
    (new, old), exchanged = options.delivered(move)
    if not subject.is_same_share(move):
        raise Held(f"it delivers {' or '.join(move.names())}, which is not known as the same share")
    if exchanged and new <= old:
        raise Held(f"{new} new in exchange for {old} old (NEWO) would add no shares")
    return subject.action(kind, new=new - old if exchanged else new, old=old)


def _split(subject: Subject) -> Action:
    (new, old), exchanged = options.delivered(options.credit(_shares_option(subject.body)))
    new = new if exchanged else new + old
    if new == old or (new > old) != (subject.notice.event == "SPLF"):
        raise Held(f"{old} shares becoming {new} contradicts the type of event, {subject.notice.event}")
    return subject.action("split", new=new, old=old)


def _subscription(subject: Subject, body: Block, per_share: Ratio | None) -> Action:
    """`per_share` is the rights for each share held, where the option's ratio counts rights and not shares."""
    option = _shares_option(body)
    move = options.credit(option)
    (new, old), _ = options.delivered(move)
    if per_share:
        new, old = new * per_share.new, old * per_share.old
    if not subject.is_same_share(move):
        raise Held(f"the rights are to {' or '.join(move.names())}, which is not known as the same share")
    price = (option if option.everywhere("PRPP") else body.child("CADETL")).needed("PRPP", Money)
    ranks_on = move.stated("PPDT", dt.date)
    fungible = False if ranks_on and ranks_on > move.needed("PAYD", dt.date) else None
    return subject.action("rights", new=new, old=old, price=subject.quoted(price), fungible=fungible)


def _rights(subject: Subject) -> Action:
    _, counts_rights = options.delivered(options.credit(_shares_option(subject.body)))
    rights = subject.body.child("INTSEC")
    if counts_rights and subject.body.within("INTSEC"):
        return _subscription(subject, subject.body, rights.needed("RTUN", Ratio))
    if (per_share := rights.stated("RTUN", Ratio)) and per_share.new != per_share.old:
        raise Held("its ratio (ADEX) may count shares held or rights, and these differ (RTUN)")
    return _subscription(subject, subject.body, None)


def _distribution(subject: Subject) -> Action:
    purpose = subject.body.stated("RHDI", str)
    if purpose not in (None, EXERCISE):
        raise Held(f"the rights that it distributes are for an event of type {purpose}, not a subscription")
    per_share, _ = options.delivered(options.credit(_shares_option(subject.body)))
    if subject.exercise is None:
        raise Held("it waits for one confirmed notice of the exercise of its rights (EXRI), which has the price")
    return _subscription(subject, subject.exercise.body, per_share)


def _spin_off(subject: Subject) -> Action:
    move = options.credit(_shares_option(subject.body))
    (new, old), _ = options.delivered(move)
    other = subject.other(move)
    estimate = move.optional("INDC", Money)
    price = subject.quoted(estimate, other) if estimate else None
    return subject.action("spin_off", new=new, old=old, other_id=other, price=price)


def _is_unconditional(body: Block) -> bool:
    return any(body.optional(qualifier, dt.date) is not None for qualifier in ("WUCO", "UNCO"))


def _merger(subject: Subject) -> Action:
    if subject.body.child("GENL").code("CAMV") == "VOLU" and not _is_unconditional(subject.body):
        raise Held("it is voluntary, and has not been declared unconditional (WUCO or UNCO)")
    option = options.main_option(options.on_offer(subject.body))
    fields: dict[str, Any] = {}
    if options.credits(option) or option.code("CAOP") in ("SECU", "CASE"):
        move = options.credit(option)
        (fields["new"], fields["old"]), _ = options.delivered(move)
        fields["other_id"] = subject.other(move)
    if option.everywhere("OFFR") or option.code("CAOP") == "CASE" or not fields:
        cash = option.needed("OFFR", Money)
        fields |= {"amount": cash.amount, "currency": cash.currency}
    return subject.action("takeover", effective=subject.body.optional("EFFD", dt.date), **fields)


def _offer(subject: Subject) -> Action:
    """A bid for all the shares is a takeover once it is unconditional. The issuer's bid for a part is a tender."""
    body = subject.body
    sought = body.stated("PTSC", Decimal)
    if sought is not None and sought < 100:
        if body.everywhere("OFFO"):
            raise Held("it is a partial offer by a named offeror, and only the issuer's own offer changes the index")
        return _buy_back(subject)
    mandatory = body.child("GENL").code("CAMV") in ("MAND", "CHOS")
    if not _is_unconditional(body) and (not mandatory or body.optional("EFFD", dt.date) is None):
        raise Held("the offer has not been declared unconditional (WUCO or UNCO)")
    return _merger(subject)


def _buy_back(subject: Subject) -> Action:
    price = options.main_option(options.on_offer(subject.body)).needed("OFFR", Money)
    percent, date = subject.body.needed("PTSC", Decimal), subject.body.needed("XDTE", dt.date)
    return Action(subject.action_id, subject.listing, "tender", date, price=subject.quoted(price), percent=percent)


def _trading_status(kind: str) -> Callable[[Subject], Action]:
    def translate(subject: Subject) -> Action:
        market = subject.instrument().market
        places = [usable("PLIS", str, place) for place in subject.body.child("USECU").everywhere("PLIS")]
        # The place comes as a MIC, as a type of market, or as both.
        markets = {place.rpartition("/")[2] for place in places} - {"EXCH", "PRIM", "SECM", "OTCO"}
        if markets and market not in markets:
            raise Held(f"it concerns {', '.join(sorted(markets))}, and the market of reference is {market}")
        return subject.action(kind)

    return translate


class _Event(NamedTuple):
    translate: Callable[[Subject], Action]
    # The qualifiers of its dates. The action takes the first of them that the notice states.
    dates: tuple[str, ...]
    # The types under which an operator might enter the same event.
    types: tuple[str, ...]


_EX = ("XDTE",)
_BID = ("WUCO", "UNCO", "EFFD")
_PAYMENTS = ("dividend", "special_dividend", "scrip_dividend")
_RIGHTS = ("rights", "other_rights", "scrip_dividend", "bonus")
_EVENTS = {
    **dict.fromkeys(("DVCA", "DVOP", "DVSC", "DRIP", "CAPD", "SHPR"), _Event(_dividend, _EX, _PAYMENTS)),
    **dict.fromkeys(("BONU", "DVSE"), _Event(_free_shares, _EX, ("bonus", "scrip_dividend", "split", "spin_off"))),
    **dict.fromkeys(("SPLF", "SPLR"), _Event(_split, ("XDTE", "EFFD"), ("split", "bonus"))),
    **dict.fromkeys(("RHTS", "PRIO"), _Event(_rights, _EX, _RIGHTS)),
    DISTRIBUTION: _Event(_distribution, _EX, _RIGHTS),
    "SOFF": _Event(_spin_off, _EX, ("spin_off", "other_rights")),
    "MRGR": _Event(_merger, _BID, ("takeover", "delisting")),
    **dict.fromkeys(("TEND", "EXOF"), _Event(_offer, (*_BID, "XDTE"), ("takeover", "tender"))),
    **dict.fromkeys(("BIDS", "DTCH"), _Event(_buy_back, _EX, ("tender",))),
    "DLST": _Event(_trading_status("delisting"), ("EFFD",), ("delisting", "takeover")),
    "SUSP": _Event(_trading_status("suspension"), ("EFFD",), ("suspension",)),
    "ACTV": _Event(_trading_status("resumption"), ("EFFD",), ("resumption",)),
}
