"""Conditions of a launched index that no instrument can meet, or that some instruments escape."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from indexledger.eventlog.messages import Problem
from indexledger.eventlog.source_location import SourceRow
from indexledger.methodology.model import eligibility
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.rows import DefinitionText, Instrument
from indexledger.methodology.model.selection_rules import Filter
from indexledger.reference_data.assumptions.intake import Intake, listed, note, reviewed

# For each field of a filter: what an instrument would need, and what follows from its lack.
_FIELDS = {
    "markets": ("the market", "admits"),
    "currencies": ("the currency", "admits"),
    "admit_flags": ("the flag", "admits"),
    "exclude_flags": ("the flag", "excludes"),
    "exclude_icb": ("an ICB code that begins with", "excludes"),
}


def unmatched_screens(intake: Intake) -> Iterator[Problem]:
    if not (intake.changes_indices or intake.changes_listings):
        return
    indices: dict[tuple[str, str], list[str]] = defaultdict(list)
    for code, field, cause in sorted(_unmatched(intake.after) - _unmatched(intake.before)):
        indices[field, cause].append(code)
    files = {each.row.code: each.file for each in intake.new(DefinitionText)}
    for (field, cause), codes in indices.items():
        effect = f"that condition in `{field}` of {listed(codes)} {_FIELDS[field][1]} nothing"
        yield Problem(f"{cause}, so {effect}", files.get(codes[0], f"{codes[0]}.toml"))


def instruments_without_icb(intake: Intake) -> Iterator[Problem]:
    """A listing without an ICB code passes every exclusion by sector."""
    if intake.changes_indices or intake.changes_listings:
        unscreened = _without_icb(intake.after) - _without_icb(intake.before)
        places = {each.row.id: each for each in intake.new(Instrument)}
        found = ((places.get(listing, SourceRow(None, "instruments")), listing) for _, listing in unscreened)
        codes = listed(sorted({code for code, _ in unscreened}))
        yield from note(f"these listings have no ICB code, so `exclude_icb` of {codes} lets them in", found, "icb")


def _without_icb(facts: Facts) -> set[tuple[str, str]]:
    """The index and the listing. If no instrument has a code, the screen as a whole gets the note."""
    rules = [(each.code, rule) for each, _ in reviewed(facts) for rule in each.universe if rule.exclude_icb]
    if not (rules and any(row.icb for row in facts.instruments)):
        return set()
    lacking = [row for row in facts.instruments if not row.icb]
    return {(code, row.id) for row in lacking for code, rule in rules if not eligibility.exclusion(row, rule)}


def _unmatched(facts: Facts) -> set[tuple[str, str, str]]:
    """The index, the field and the cause."""
    definitions = [definition for definition, _ in reviewed(facts)]
    if not definitions:
        return set()
    instruments = [*facts.instruments, *(Instrument(each) for each in facts.listings if not facts.instruments.of(each))]
    values, found = _values(instruments), set()
    for definition in definitions:
        for rule in (*definition.universe, *(() if definition.rule_book else (definition.actions.qualify,))):
            for field, cause in _misses(rule, values, by_rule_book=bool(definition.rule_book)):
                found.add((definition.code, field, cause))
    return found


def _values(instruments: Sequence[Instrument]) -> dict[str, set[str]]:
    flags, codes = {flag for each in instruments for flag in each.flags}, {each.icb for each in instruments}
    return {
        "markets": {each.market for each in instruments},
        "currencies": {each.currency for each in instruments},
        "admit_flags": flags,
        "exclude_flags": flags,
        "exclude_icb": {code[:length] for code in codes for length in range(1, len(code) + 1)},
    }


def _misses(rule: Filter, values: dict[str, set[str]], by_rule_book: bool) -> Iterator[tuple[str, str]]:
    """A rule book names every market and flag that it provides for, and few feeds have them all. So its lists count
    only if nothing in them matches, and its exceptions do not count."""
    for field, (needed, _) in _FIELDS.items():
        wanted = getattr(rule, field)
        absent = [each for each in wanted if each not in values[field]]
        if not absent or (by_rule_book and (field == "admit_flags" or len(absent) < len(wanted))):
            continue
        if field == "exclude_icb" and not values[field]:
            yield field, "no instrument has an `icb`"
        else:
            yield field, f"no instrument has {needed} {' or '.join(absent)}"
