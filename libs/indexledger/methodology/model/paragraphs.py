"""Where each rule stands in each rule book, for the causes that the ledger records."""

from decimal import Decimal

from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.events import Cause, Figure
from indexledger.methodology.model.rows import Action

_BOOKS = {"cac-family": "CAC family", "cac-top-20-exporters": "Exporters", "cdp-environment": "CDP Environment"}
# A paragraph for each of the books above, then the rulings.
_PARAGRAPHS = {
    "start": ("4.1", "4.1", "3.1", "ruling 5"),
    "review": ("5.3", "5.3", "4.3", "rulings 6 and 19"),
    "given": ("4.1", "4.1", "3.1", "ruling 6"),
    "special_dividend": ("6.5.2", "6.5.2", "5.2.1", "ruling 10"),
    "other_rights": ("6.6", "6.6", "5.2.3", "ruling 11"),
    "rights": ("6.6", "6.6", "5.2.3", "ruling 11"),
    "tender": ("6.9", "6.1", "5.2.4", "ruling 12"),
    "bonus": ("6.7", "6.7", "5.2.2", "ruling 6"),
    "split": ("6.7", "6.7", "5.2.2", "ruling 6"),
    "spin_off": ("6.3", "6.3", "5.1.3", "ruling 13"),
    "takeover": ("6.2.1", "6.2.1", "5.1.1", "rulings 14, 15 and 18"),
    "delisting": ("6.2.2", "6.2.2", "5.1.2", "ruling 16"),
    "suspension_removal": ("6.2.2", "6.2.2", "5.1.2", "ruling 16"),
    "remove": ("6.2", "6.2", "5.1.2", "rulings 16 and 17"),
    "revision": ("5.4", "2.4", "1.3", "ruling 20"),
    "set_price": ("2.5", "2.4", "1.3", "ruling 2"),
    "close_at_level": ("3.2", "3.2", "2.2", "ruling 35"),
}


def paragraph(definition: Definition, rule: str) -> str:
    *places, rulings = _PARAGRAPHS[rule]
    if not definition.rule_book:
        return rulings
    return f"{_BOOKS[definition.rule_book]} {places[list(_BOOKS).index(definition.rule_book)]}; {rulings}"


def action_cause(
    definition: Definition, action: Action, formula: str, figures: dict[str, Decimal], listing: str = ""
) -> Cause:
    numbers = tuple(Figure(name, value) for name, value in figures.items())
    rule = paragraph(definition, action.type)
    return Cause(action.type, action.action_id, listing or action.id, rule, formula, numbers)
