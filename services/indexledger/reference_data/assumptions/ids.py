"""Ids that match no listing, and listings that a file leaves out."""

import datetime as dt
from collections.abc import Iterator

from indexledger.eventlog.messages import Problem
from indexledger.eventlog.source_location import SourceRow
from indexledger.methodology.model import eligibility, rows
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.weighting_schemes import SCHEMES
from indexledger.reference_data.assumptions.intake import Intake, listed, note, reviewed
from indexledger.reference_data.assumptions.spelling import Spellings

_TABLES = {
    "shares": rows.Shares,
    "holdings": rows.Register,
    "scores": rows.Scores,
    "revenues": rows.Revenue,
    "data": rows.Datum,
}
_UNKNOWN = "these ids are in neither prices.csv nor instruments.csv, so their rows are not used"
_DEFAULTS = "to be quoted in EUR on XPAR and taxed in FR, with no flag and no ICB code"


def unknown_ids(intake: Intake) -> Iterator[Problem]:
    """An id that has rows in the file already is the less likely one to have been meant."""
    facts = intake.after
    for table, kind in _TABLES.items():
        if unknown := [each for each in intake.new(kind) if each.row.id not in facts.numbers]:
            spellings, present = Spellings(facts.listings), {row.id for row in facts.table(table)}
            hints = {name: spellings.with_hint(name, present) for name in {each.row.id for each in unknown}}
            yield from note(_UNKNOWN, ((each, hints[each.row.id]) for each in unknown), "id")
    lists = intake.new(rows.MemberList)
    if members := {name: each for each in reversed(lists) for name in each.row.ids if name not in facts.numbers}:
        spellings = Spellings(facts.listings)
        found = ((each, spellings.with_hint(name, each.row.ids)) for name, each in members.items())
        yield from note(_UNKNOWN, found, "id")


def unread_lists(intake: Intake) -> Iterator[Problem]:
    if lists := intake.new(rows.MemberList):
        definitions = (each for versions in intake.after.catalogue.versions.values() for each in versions)
        read = {universe.list for each in definitions for universe in each.universe if universe.list}
        spellings = Spellings(read)
        found = ((each, spellings.with_hint(each.row.universe)) for each in lists if each.row.universe not in read)
        yield from note("no index is drawn from these lists, so they are not used", found, "universe")


def listings_without_instruments(intake: Intake) -> Iterator[Problem]:
    """A feed without any instruments asks for the defaults. One that leaves out a few has probably overlooked them."""
    if not intake.changes_listings or not (bare := _without_instrument(intake.after)):
        return
    first_bare, spellings = bare - _without_instrument(intake.before), Spellings(bare)
    mistyped = {}
    for each in intake.new(rows.Instrument):
        if (near := spellings.nearest(each.row.id)) and not intake.first_close(each.row.id, dt.date.max):
            mistyped[near] = each, f"{each.row.id} (did you mean {near}?)"
    cause = f"these instruments have no price, while a listing with a similar id has no row and is taken {_DEFAULTS}"
    yield from note(cause, mistyped.values(), "id")
    if others := sorted(first_bare - mistyped.keys()):
        described = Spellings(intake.after.instruments.subjects())
        new = set(intake.new_listings)
        # A new id among the prices of a running store may be a mistake for one of its listings.
        names = (described.with_hint(each) if intake.closed and each in new else each for each in others)
        cause = f"these listings have prices but no row, so they are taken {_DEFAULTS}"
        yield Problem(f"{cause}: {listed(names)}", "instruments")


def _without_instrument(facts: Facts) -> set[str]:
    return set(facts.listings).difference(facts.instruments.subjects()) if facts.instruments else set()


def instruments_dated_late(intake: Intake) -> Iterator[Problem]:
    """Before the `from` of its first row, a listing has the defaults."""
    found = []
    for each in intake.new(rows.Instrument):
        row, usual = each.row, rows.Instrument(each.row.id)
        if row.date and row == intake.after.instruments.of(row.id)[0]:
            differs = any(getattr(row, name) != getattr(usual, name) for name in ("currency", "country", "market"))
            if differs and intake.first_close(row.id, row.date - dt.timedelta(1)):
                found.append((each, f"{row.id} until {row.date}"))
    yield from note(f"these listings have prices before their first row, and are taken {_DEFAULTS}", found, "from")


def listings_without_shares(intake: Intake) -> Iterator[Problem]:
    facts = intake.after
    if not (facts.shares and (intake.changes_indices or intake.new_listings)):
        return
    lacking = {each for each in intake.new_listings if not facts.shares.of(each)}
    told = {definition.code for definition, _ in reviewed(intake.before)}
    found, indices = [], set()
    for definition, _ in reviewed(facts):
        if SCHEMES[definition.weighting.scheme].uses_shares:
            listings = lacking if definition.code in told else set(facts.listings).difference(facts.shares.subjects())
            for listing in listings:
                instrument = facts.instrument(listing, dt.date.max)
                is_eligible = any(not eligibility.exclusion(instrument, each) for each in definition.universe)
                if is_eligible and intake.first_close(listing, dt.date.max):
                    found.append((SourceRow(None, "shares"), listing))
                    indices.add(definition.code)
    cause = f"these listings have prices but no number of shares, so {listed(sorted(indices))} cannot select them"
    yield from note(cause, found)
