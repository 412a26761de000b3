"""Where in a feed a held input stands. The journal keeps no row numbers, since row order carries no meaning."""

from collections.abc import Collection
from pathlib import Path

from indexledger.eventlog.messages import Submission
from indexledger.eventlog.source_location import source_rows
from indexledger.feed.close_sources import close_sources
from indexledger.feed.inventory import Inventory
from indexledger.feed.options import ReadOptions
from indexledger.methodology.model.events import Hold


def hold_sources(
    holds: Collection[Hold], submission: Submission, folder: Path | Inventory | None, options: ReadOptions
) -> dict[Hold, tuple[str, int]]:
    """The file and row of each hold whose input is in the submission. `folder` is the feed that it was read from."""
    closes = [(hold.date, hold.id) for hold in holds if hold.table == "prices" and hold.date and _has_row(hold)]
    prices = close_sources(folder, options, closes) if folder else {}
    rates = {(each.row.date, each.row.currency): (each.file, each.line) for each in source_rows(submission, "fx")}
    actions = {each.row.action_id: (each.file, each.line) for each in source_rows(submission, "actions")}
    places = {}
    for hold in holds:
        by_date = {"prices": prices, "fx": rates}.get(hold.table, {})
        if place := actions.get(hold.action_id) or (hold.date and by_date.get((hold.date, hold.id))):
            places[hold] = place
    return places


def _has_row(hold: Hold) -> bool:
    """Looking for a close reads the feed again, which is wasted on one that is missing."""
    return bool(hold.observed) or hold.check == "stale_addition"
