"""Free float and capping factors that are taken as 1 or passed over, and the tax rate of `*`."""

import datetime as dt
from collections.abc import Iterator

from indexledger.eventlog.messages import Problem
from indexledger.methodology.calculation.plan import plan
from indexledger.methodology.model import rows
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import ONE, round_to
from indexledger.methodology.model.weighting_schemes import SCHEMES
from indexledger.methodology.review.figures import free_float_factor
from indexledger.reference_data.assumptions.intake import Intake, listed, note, reviewed


def empty_factors(intake: Intake) -> Iterator[Problem]:
    """In a composition given by weights the factors change nothing, since the shares make up for them."""
    by_shares = [
        each
        for each in intake.new(rows.GivenComposition)
        if all(member.shares is not None for member in each.row.constituents)
    ]
    for column, name in (("free_float", "free float"), ("capping", "capping factor")):
        usual = {
            index
            for index in {each.row.index for each in by_shares}
            for row in intake.after.constituents.of(index)
            if any(getattr(member, column) is not None for member in row.constituents)
        }
        found = (
            (each, f"{member.id} in {each.row.index} on {each.row.date}")
            for each in by_shares
            for member in (each.row.constituents if each.row.index in usual else ())
            if getattr(member, column) is None
        )
        yield from note(
            f"the {name} is empty for these members while others have one, so it is taken as 1", found, column
        )


def free_floats(intake: Intake) -> Iterator[Problem]:
    facts = intake.after
    if not (intake.changes_indices or intake.new(rows.Shares)) or not (users := _by_free_float(facts)):
        return
    is_first = not _by_free_float(intake.before)
    start, codes = min(day for _, day in users), listed(sorted({definition.code for definition, _ in users}))
    if not facts.holdings and all(row.free_float is None for row in facts.shares):
        if is_first and facts.shares:
            cause = f"no company has a free float, here or in holdings.csv, so it is taken as 1 for all in {codes}"
            yield Problem(cause, "shares", 0, "free_float")
        return
    lacking, overruled, rule = [], [], users[0][0].free_float
    for each in intake.new_or_stored(rows.Shares, "shares", facts.shares if is_first else ()):
        row, day = each.row, max(each.row.date, start)
        if row.id not in facts.numbers or facts.shares.on(row.id, day) != row:
            continue
        register = facts.holdings.on(row.id, day)
        if register is None:
            is_known = any(other.free_float is not None for other in facts.shares.of(row.id) if other.date <= day)
            if not is_known and (is_first or not intake.before.shares.of(row.id)):
                lacking.append((each, row.id))
        elif row.free_float is not None and register.date < row.date:
            used = free_float_factor(facts, row.id, day, rule)
            if used != min(round_to(row.free_float, rule.band), ONE):
                overruled.append((each, f"{row.id} ({used:.0%}, from {register.date})"))
    cause = f"these listings have no free float, here or in holdings.csv, so it is taken as 1 in {codes}"
    yield from note(cause, lacking, "free_float")
    cause = "these free floats are not used, because an older register in holdings.csv leads and gives another"
    yield from note(cause, overruled, "free_float")


def _by_free_float(facts: Facts) -> list[tuple[Definition, dt.date]]:
    return [(definition, start) for definition, start in reviewed(facts) if _uses_free_float(definition)]


def _uses_free_float(definition: Definition) -> bool:
    measures = (*(definition.rank.fields if definition.select.count else ()), *definition.screen.fields)
    by_size = "free_float_cap" in measures or any(each.largest for each in definition.universe)
    return bool(by_size or definition.screen.velocity or SCHEMES[definition.weighting.scheme].uses_free_float)


def default_tax(intake: Intake) -> Iterator[Problem]:
    if intake.changes_indices or intake.changes_listings or intake.changes(rows.Withholding):
        countries = sorted(_taxed_by_default(intake.after) - _taxed_by_default(intake.before))
        defaults = intake.new_or_stored(rows.Withholding, "withholding", intake.after.withholding.of("*"))
        found = ((each, country) for each in defaults if each.row.country == "*" for country in countries)
        yield from note("these countries of listings have no rate of their own, so net series use that of *", found)


def _taxed_by_default(facts: Facts) -> set[str]:
    """A file with `*` alone says that all countries are taxed alike, so it assumes nothing."""
    starts = [
        start
        for group in plan(facts)
        for code, start in group.published.items()
        if any(each.is_taxed for each in facts.catalogue.versions[code])
    ]
    if not (starts and facts.withholding.of("*") and set(facts.withholding.subjects()) - {"*"}):
        return set()
    start = min(starts)
    countries = {facts.instrument(each, day).country for each in facts.listings for day in (start, dt.date.max)}
    return {country for country in countries if facts.withholding.on(country, start) is None}
