"""From the universe, through the screens, to a ranking (CAC family 5.2; Exporters 5.2.2; CDP Environment 4.2)."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal

from indexledger.methodology.model import eligibility
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.fields import data_column, unsigned
from indexledger.methodology.model.measures import MEASURES
from indexledger.methodology.model.numbers import plain
from indexledger.methodology.model.selection_rules import Universe, Velocity
from indexledger.methodology.model.weighting_schemes import SCHEMES
from indexledger.methodology.review import screens
from indexledger.methodology.review.candidates import Candidates

Ranking = dict[str, list[str]]


def rank(candidates: Candidates, annual: bool, current: Collection[str]) -> Ranking:
    """Each region's eligible companies, best first."""
    ranking: Ranking = {}
    for region, listings in investable(candidates, annual, current):
        listings = _without_worst(candidates, screens.meeting_requirements(candidates, listings))
        if candidates.definition.select.count:
            for field in candidates.definition.rank.fields:
                candidates.require(listings, field)
        ranking[region] = in_order(candidates, listings)
        candidates.ranked(ranking[region], region)
    return ranking


def investable(candidates: Candidates, annual: bool, current: Collection[str]) -> Iterator[tuple[str, list[str]]]:
    """Each region's companies that are eligible, liquid and large enough, before the screens on their fields."""
    definition, seen = candidates.definition, set[str]()
    by_trading = uses_trading(definition)
    for universe in definition.universe:
        listings = [listing for listing in sorted(underlying(candidates, universe)) if listing not in seen]
        listings = [listing for listing in listings if _is_eligible(candidates, universe, listing, by_trading)]
        seen.update(listings)
        if definition.screen.one_line_per_company:
            listings = _most_active_lines(candidates, listings)
        if velocity := definition.screen.velocity:
            listings = [each for each in listings if _is_liquid(candidates, each, velocity, annual, each in current)]
        if universe.largest:
            listings = _largest(candidates, listings, universe.largest)
        yield universe.region, listings


def underlying(candidates: Candidates, universe: Universe) -> Collection[str]:
    """Rulings 20 and 34: the expected members of a region's index or list, or else the listings of its markets."""
    facts, day = candidates.facts, candidates.day
    if universe.index:
        return expected_members(candidates, universe.index)
    if universe.list:
        members = facts.members.on(universe.list, day)
        if members is None:
            raise Halt(f"members.csv has no list {universe.list} on or before {day}")
        return members.ids
    listings = [listing for listing in candidates.prices.priced() if not candidates.is_gone(listing, day)]
    if universe.markets:
        return [listing for listing in listings if eligibility.on_market(candidates.instrument(listing), universe)]
    return listings


def expected_members(candidates: Candidates, index: str) -> Collection[str]:
    portfolio = candidates.group.index(index).expected()
    if portfolio is None:
        raise Halt(f"{candidates.definition.code} is drawn from {index}, which has no composition on {candidates.day}")
    return portfolio.holdings.keys()


def unavailable(candidates: Candidates, listing: str) -> str:
    """Why no index could hold a listing today; empty if one could."""
    if not candidates.prices.has_price(listing):
        return "it has no price"
    if candidates.is_gone(listing, candidates.day):
        return "it has been taken over, delisted or removed after a suspension"
    if SCHEMES[candidates.definition.weighting.scheme].uses_shares and not candidates.figure(listing, "shares"):
        return "it has no number of shares"
    return ""


def _is_eligible(candidates: Candidates, universe: Universe, listing: str, by_trading: bool) -> bool:
    """Rulings 21 and 23."""
    definition, instrument = candidates.definition, candidates.instrument(listing)
    if reason := unavailable(candidates, listing) or eligibility.exclusion(instrument, universe):
        pass
    elif definition.screen.traded_price and not candidates.prices.has_traded(listing):
        reason = "its price is only an estimate"
    elif instrument.listed_on and instrument.listed_on > candidates.day:
        reason = f"it is not listed until {instrument.listed_on}"
    elif by_trading and candidates.trading.is_too_new(listing):
        reason = f"it has traded for no more than {definition.screen.new_listing_days} days"
    elif definition.screen.traded_within:
        reason = screens.not_traded(candidates, listing)
    if reason:
        candidates.reject(listing, f"not eligible: {reason}")
    return not reason


def uses_trading(definition: Definition) -> bool:
    screen = definition.screen
    by_measure = any(
        MEASURES[name].from_trading for name in (*definition.rank.fields, *screen.fields) if name in MEASURES
    )
    return bool(screen.velocity or screen.one_line_per_company or by_measure)


def _most_active_lines(candidates: Candidates, listings: Sequence[str]) -> list[str]:
    """CAC family 5.2.5."""
    lines: dict[str, list[str]] = defaultdict(list)
    for listing in listings:
        lines[candidates.instrument(listing).company or listing].append(listing)
    dropped = set()
    for company_lines in (each for each in lines.values() if len(each) > 1):
        kept, *others = candidates.best_first(company_lines, "turnover")
        dropped.update(others)
        for listing in others:
            candidates.reject(listing, f"{kept} is the company's more active line")
    return [listing for listing in listings if listing not in dropped]


def _is_liquid(candidates: Candidates, listing: str, rule: Velocity, annual: bool, current: bool) -> bool:
    """CAC family 5.2.3."""
    minimum = rule.annual if annual else rule.quarterly_constituent if current else rule.quarterly
    liquid = candidates.has_velocity(listing, minimum, rule.free_float_floor)
    if not liquid:
        candidates.reject(listing, f"its velocity is under {plain(minimum * 100)}%")
    return liquid


def _largest(candidates: Candidates, listings: Sequence[str], count: int) -> list[str]:
    """CDP Environment 4.2.2."""
    if len(listings) > count:
        candidates.require(listings, "free_float_cap")
    order = candidates.best_first(listings, "free_float_cap")
    for listing in order[count:]:
        candidates.reject(listing, f"not among the {count} largest by free float cap")
    return order[:count]


def _without_worst(candidates: Candidates, listings: Sequence[str]) -> list[str]:
    """Ruling 33: each measure drops its share of the whole universe, rounded down."""
    failed: dict[str, list[str]] = defaultdict(list)
    for measure, share in sorted(candidates.definition.screen.drop_worst.items()):
        if count := int(share * len(listings)):
            candidates.require(listings, unsigned(measure))
            for listing in candidates.best_first(listings, measure, "free_float_cap")[-count:]:
                failed[listing].append(f"the worst {plain(share * 100)}% on {unsigned(measure)}")
    for listing, reasons in failed.items():
        candidates.reject(listing, f"among {' and '.join(reasons)}")
    return [listing for listing in listings if listing not in failed]


def in_order(candidates: Candidates, listings: Collection[str]) -> list[str]:
    """Ruling 31 for one measure. Ruling 25 for several: by the sum of the ranks. Free float cap settles a tie."""
    measures = candidates.definition.rank.by
    if len(measures) == 1:
        return candidates.best_first(listings, *dict.fromkeys([measures[0], "free_float_cap"]))
    sums = dict.fromkeys(listings, 0)
    for measure in measures:
        # No column of data.csv has a dot in its name, so a rank cannot be taken for one.
        name = f"{unsigned(measure)}{'.' if data_column(unsigned(measure)) else '_'}rank"
        for place, listing in enumerate(candidates.best_first(listings, measure), 1):
            candidates.note(listing, name, Decimal(place))
            sums[listing] += place
    return sorted(candidates.best_first(listings, "free_float_cap"), key=sums.__getitem__)


def region_of(candidates: Candidates, listing: str) -> str:
    """The region that names the listing's market, or else the first that names none."""
    universes = candidates.definition.universe
    market = candidates.instrument(listing).market
    named = (each for each in universes if market in each.markets)
    return next(named, next((each for each in universes if not each.markets), universes[0])).region
