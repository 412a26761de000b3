"""What a selection records for the ESG disclosure: each company's value, and the figure of the universe."""

from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal

from indexledger.methodology.model.disclosure_rules import weighted_figure
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import DisclosureBasis, Figure
from indexledger.methodology.model.numbers import ONE
from indexledger.methodology.review import ranking
from indexledger.methodology.review.candidates import Candidates


def disclosure_bases(
    selection: Candidates, annual: bool, current: Collection[str], selected: Collection[str]
) -> Iterator[DisclosureBasis]:
    group = selection.group
    wanted = [(code, each) for code, index in group.indices.items() for each in index.definition.disclosure.figures]
    if not wanted:
        return
    # Separate candidates keep these figures and verdicts out of the selection's own.
    candidates = Candidates(group, selection.companies)
    universe = _universe(candidates, annual, current)
    weighting, weights = _weights(candidates, universe)
    for code, rule in wanted:
        counted = {each: rule.counted(candidates.value(each, rule.field)) for each in sorted({*universe, *selected})}
        values = {listing: value for listing, value in counted.items() if value is not None}
        yield DisclosureBasis(
            code,
            rule.name or rule.field,
            rule.field,
            rule.terms,
            tuple(Figure(listing, value) for listing, value in values.items()),
            weighting,
            *weighted_figure(weights, values, is_share=bool(rule.terms)),
        )


def _universe(candidates: Candidates, annual: bool, current: Collection[str]) -> list[str]:
    try:
        return sorted(each for _, listings in ranking.investable(candidates, annual, current) for each in listings)
    except Halt:
        # A refill may go ahead without the inputs of a ranking. The universe is then shown with no coverage.
        return []


def _weights(candidates: Candidates, universe: Sequence[str]) -> tuple[str, dict[str, Decimal]]:
    """By free float cap if every company has one, and otherwise equal."""
    try:
        caps = {each: cap for each in universe if (cap := candidates.figure(each, "free_float_cap")) is not None}
    except Halt:
        # A missing rate or a faulty price of a company outside the index must not stop its levels.
        caps = {}
    if len(caps) == len(universe) and any(caps.values()):
        return "free_float_cap", caps
    return "equal", dict.fromkeys(universe, ONE)
