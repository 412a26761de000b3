"""The other names of listings."""

from collections.abc import Iterable

from indexledger.methodology.model.rows import Instrument


def alias_owners(instruments: Iterable[Instrument]) -> dict[str, set[str]]:
    """The ids that each ISIN or alias stands for. A name that is an instrument's own id stands for that alone."""
    owners: dict[str, set[str]] = {}
    ids = set()
    for row in instruments:
        ids.add(row.id)
        for alias in filter(None, (row.isin, *row.aliases)):
            owners.setdefault(alias, set()).add(row.id)
    return {alias: listings for alias, listings in owners.items() if alias not in ids}
