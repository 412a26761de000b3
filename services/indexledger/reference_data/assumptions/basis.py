"""Indices whose currency or calendar, or that of their listings, is a default that the feed speaks against."""

from collections.abc import Iterator

from indexledger.eventlog.messages import Problem
from indexledger.methodology.model import rows
from indexledger.methodology.model.basis import Basis
from indexledger.methodology.model.definition import Definition
from indexledger.reference_data.assumptions.intake import Intake, listed


def _launched(intake: Intake) -> list[Definition]:
    return [intake.after.catalogue.first(each.row.index) for each in intake.new(rows.Launch)]


def default_basis(intake: Intake) -> Iterator[Problem]:
    facts, usual = intake.after, Basis()
    launched = _launched(intake)
    if not launched or not set(facts.instruments.subjects()).issuperset(facts.listings):
        return
    for field, column, how in (("currency", "currency", "in"), ("calendar", "market", "on")):
        default, values = getattr(usual, field), sorted({getattr(row, column) for row in facts.instruments})
        codes = [each.code for each in launched if field not in each.model_fields_set]
        if codes and default not in values:
            cause = f"every listing is quoted {how} {listed(values)}, but these indices give no `{field}`"
            yield Problem(f"{cause}, so theirs is {default}: {listed(codes)}", "indices")


def listings_taken_in_euros(intake: Intake) -> Iterator[Problem]:
    """A feed that leaves out only some listings gets the note of `ids.listings_without_instruments`."""
    codes = [each.code for each in _launched(intake) if each.currency != rows.EURO]
    if codes and not intake.after.instruments:
        cause = "the feed has no instruments, so every price is taken to be in EUR, and is converted for these indices"
        yield Problem(f"{cause}: {listed(codes)}", "instruments")
