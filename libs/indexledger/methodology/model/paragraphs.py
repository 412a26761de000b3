"""Where each rule stands in each rule book, for the causes that the ledger records."""

from typing import NamedTuple

from indexledger.methodology.model.definition import Definition


class Paragraphs(NamedTuple):
    """A rule's paragraph in each of the three rule books, and the rulings that settle it."""

    cac_family: str
    exporters: str
    cdp_environment: str
    rulings: str

    def cite(self, definition: Definition) -> str:
        """The paragraph of the index's own rule book, if it has one, and the rulings."""
        if not definition.rule_book:
            return self.rulings
        title, field = _BOOKS[definition.rule_book]
        return f"{title} {getattr(self, field)}; {self.rulings}"


_BOOKS = {
    "cac-family": ("CAC family", "cac_family"),
    "cac-top-20-exporters": ("Exporters", "exporters"),
    "cdp-environment": ("CDP Environment", "cdp_environment"),
}
# Corporate actions have their paragraphs in the table of their types.
_PARAGRAPHS = {
    "start": Paragraphs("4.1", "4.1", "3.1", "ruling 5"),
    "review": Paragraphs("5.3", "5.3", "4.3", "rulings 6 and 19"),
    "given": Paragraphs("4.1", "4.1", "3.1", "ruling 6"),
    "remove": Paragraphs("6.2", "6.2", "5.1.2", "rulings 16 and 17"),
    "revision": Paragraphs("5.4", "2.4", "1.3", "ruling 20"),
    "keep_within": Paragraphs("5.4", "6.2", "4.2.5", "ruling 38"),
    "set_price": Paragraphs("2.5", "2.4", "1.3", "ruling 2"),
    "close_at_level": Paragraphs("3.2", "3.2", "2.2", "ruling 35"),
}


def paragraph(definition: Definition, rule: str) -> str:
    return _PARAGRAPHS[rule].cite(definition)
