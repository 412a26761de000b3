"""Reads session openings from the ticks topic: joins their parts, checks them, and picks a calculator's families."""

from collections.abc import Iterator

from msgspec.structs import replace

from indexledger.calculator.live.messages import SessionOpening, covers
from indexledger.eventlog.codec import Malformed
from indexledger.methodology.intraday.hours import span
from indexledger.methodology.intraday.opening import Opening, OpeningIndex, OpeningListing
from indexledger.methodology.intraday.session import Session
from indexledger.methodology.model.basis import Basis
from indexledger.methodology.model.catalogue import parse

# By writer: the parts of an unfinished opening, each with its offset.
Parts = dict[str, list[tuple[int, SessionOpening]]]


def completed(unfinished: Parts, part: SessionOpening, offset: int) -> tuple[int, SessionOpening] | None:
    """Take the next part. After the last one, return the offset of the first and the whole opening."""
    earlier = unfinished.pop(part.writer, [])
    parts = [*(earlier if part.part > 1 else ()), (offset, part)]
    start, first = parts[0]
    if (part.part, part.parts, part.date, first.part) != (len(parts), first.parts, first.date, 1):
        raise Malformed(f"part {part.part} of an opening is out of turn")
    if part.part < part.parts:
        unfinished[part.writer] = parts
        return None
    return start, replace(first, indices=tuple(index for _, each in parts for index in each.indices))


def checked(message: SessionOpening) -> Opening:
    """Anyone who may write trades can write a record that looks like an opening."""
    opening, checks = Opening(message.date, message.listings, message.indices, message.checks), message.checks
    if checks and not (checks.price_band > 0 and checks.rate_band > 0 and checks.confirming_trades > 1):
        raise Malformed("not a valid opening: a band must be above zero, and need more than one trade to confirm")
    try:
        priced = all(
            each.rate > 0
            and (each.index_rate is None or each.index_rate > 0)
            and each.price >= 0
            and each.reference >= 0
            for each in opening.listings
        )
        if priced and all(_fits(index, opening) for index in opening.indices):
            Session(opening)
            return opening
    except (ValueError, ArithmeticError, LookupError) as error:
        raise Malformed(f"not a valid opening: {repr(error)[:200]}") from error
    raise Malformed("not a valid opening: its members, prices or hours do not fit")


def _fits(index: OpeningIndex, opening: Opening) -> bool:
    start, end = span(opening.date)
    holdings = zip(index.members, index.weighted_shares, strict=True)
    return (
        len(index.members) == len(index.weighted_shares)
        and any(shares and opening.listings[member].reference for member, shares in holdings)
        and min(index.weighted_shares) >= 0
        and index.divisor > 0
        and index.previous[0].unrounded > 0
        and min(level.unrounded for level in index.previous) >= 0
        and all(min(each.previous, each.series.rate, each.index.rate) > 0 for each in index.conversions)
        and start <= index.opens < end
        and index.closes < end
    )


def share_of(reader: str, opening: Opening, writer: str, current: Opening | None) -> Opening:
    """The opening of the calculator `reader`, once it has read one that the calculator `writer` wrote.

    It takes the families that both have, and keeps its other families from its `current` opening of the same day.
    """
    if reader == writer:
        return opening
    chosen = [
        (index, opening) for index, family in _families(opening) if covers(reader, family) and covers(writer, family)
    ]
    if current:
        chosen[:0] = [(index, current) for index, family in _families(current) if not covers(writer, family)]
    # A listing has an entry for each currency and calendar, since its rates and its last price depend on them.
    listings: dict[tuple[str, Basis], OpeningListing] = {}
    members: dict[str, tuple[OpeningIndex, list[tuple[str, Basis]]]] = {}
    for index, source in chosen:
        definition = parse(index.definition)
        own = {(source.listings[place].id, definition.basis): source.listings[place] for place in index.members}
        listings |= own
        members[definition.code] = index, list(own)
    places = {key: place for place, key in enumerate(sorted(listings))}
    indices = [
        replace(index, members=tuple(map(places.__getitem__, keys))) for _, (index, keys) in sorted(members.items())
    ]
    return replace(opening, listings=tuple(listings[key] for key in places), indices=tuple(indices))


def _families(opening: Opening) -> Iterator[tuple[OpeningIndex, str]]:
    return ((index, parse(index.definition).family) for index in opening.indices)
