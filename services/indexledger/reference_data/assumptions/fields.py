"""Fields that a launched index names and the feed does not give, and listed values that no listing has."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from indexledger.eventlog.messages import Problem
from indexledger.feed.findings import nearest, shown
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.fields import DATA, OF_INSTRUMENT, data_column
from indexledger.methodology.model.rows import Datum, DefinitionText, Instrument
from indexledger.reference_data.assumptions.intake import Intake, reviewed

_Values = dict[str, set[Decimal | str]]


def unmatched_fields(intake: Intake) -> Iterator[Problem]:
    if not (intake.changes_indices or intake.changes_listings or intake.changes(Datum)):
        return
    if found := _unmatched(intake.after):
        files = {each.row.code: each.file for each in intake.new(DefinitionText)}
        for code, cause in sorted(found - _unmatched(intake.before)):
            yield Problem(cause, files.get(code, f"{code}.toml"))


def _unmatched(facts: Facts) -> set[tuple[str, str]]:
    """The index and the cause."""
    leads = [definition for definition, _ in reviewed(facts)]
    # A lower tier has no screens of its own, but it has its own disclosure.
    tiers = (each for launch in facts.launches if launch.reviews for each in facts.catalogue.versions[launch.index])
    definitions = [each for each in (*leads, *tiers) if _names_fields(each)]
    values = _values(facts) if definitions else {}
    return {(each.code, cause) for each in definitions for cause in _misses(each, values)}


def _names_fields(definition: Definition) -> bool:
    ranked = (*definition.rank.fields, *definition.screen.fields)
    return bool(definition.screen.require or definition.disclosure.figures or any(map(data_column, ranked)))


def _values(facts: Facts) -> _Values:
    values: _Values = defaultdict(set)
    for row in facts.data:
        values[DATA + row.column].add(row.content)
    instruments = [*facts.instruments, *(Instrument(each) for each in facts.listings if not facts.instruments.of(each))]
    return values | {field: {getattr(each, field) for each in instruments} - {""} for field in OF_INSTRUMENT}


def _misses(definition: Definition, values: _Values) -> Iterator[str]:
    code, screen, figures = definition.code, definition.screen, definition.disclosure.figures
    for field in (*definition.rank.fields, *screen.fields, *(each.field for each in figures)):
        if data_column(field) and not values.get(field):
            yield f"{code} reads {field}, which no row of data.csv has{nearest(field, values)}"
    for condition in (*screen.require, *figures):
        if condition.field == "icb" and not values["icb"]:
            yield f"{code} reads icb, which no instrument has"
        known = values.get(condition.field)
        for listed in (*(condition.one_of or ()), *(condition.none_of or ())):
            if known and not any(condition.matches(each, listed) for each in known):
                hint = nearest(listed, (each for each in known if isinstance(each, str)))
                yield f"{code} lists {shown(listed)} for {condition.field}, and no listing has that value{hint}"
    for field in (each.field for each in figures if data_column(each.field) and (each.needs_number or not each.terms)):
        if texts := [each for each in values.get(field, ()) if isinstance(each, str)]:
            effect = f"counts text such as {shown(min(texts))} as no value"
            yield f"the disclosure of {code} needs numbers for {field}, and {effect}"
