"""The steps of the demo, and how far it has got."""

import datetime as dt
import shutil
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple, Protocol

from indexledger.definitions.loader import shipped_definitions
from indexledger.demo.folder import AUTHOR, DemoFolder
from indexledger.eventlog.chain import LedgerLink
from indexledger.projections.source import CLOSE
from indexledger.simulation import write_market
from indexledger.simulation.incidents import Incidents, add_incidents

SEED = 12
LISTINGS = 320
FIRST_DAY = dt.date(2022, 1, 3)
# Between a review's weighting day and its effective day, so that there are coming changes to show.
LAST_DAY = dt.date(2025, 12, 17)


class CommandRunner(Protocol):
    """Runs an `indexledger` command as a user would type it, and raises if the command fails."""

    def __call__(self, name: str, *words: object, on_event: Callable[[LedgerLink], None] | None = None) -> None: ...


class DemoOutcome(NamedTuple):
    incidents: Incidents
    # The files of the folder's feed that the user has changed. The demo neither reads nor replaces them.
    changed_files: list[Path]


def run_demo(
    folder: DemoFolder, begun: bool, command: CommandRunner, on_progress: Callable[[str, float], None]
) -> DemoOutcome:
    """`begun` means that an earlier demo has written to the store. Progress is a description and a percentage."""
    with TemporaryDirectory() as scratch:
        on_progress("Simulating a market", 0)
        feed = Path(scratch, "feed")
        start = write_market(feed, seed=SEED, listings=LISTINGS, first_day=FIRST_DAY, last_day=LAST_DAY)
        incidents = add_incidents(feed, start, LAST_DAY)
        changed_files = folder.copy_feed(feed)

        def stage(description: str, low: int, high: int) -> Callable[[LedgerLink], None]:
            def advance(link: LedgerLink) -> None:
                if link.kind == CLOSE:
                    done = (dt.date.fromisoformat(link.event.date) - start) / (LAST_DAY - start)
                    on_progress(description, low + (high - low) * max(done, 0))

            on_progress(description, low)
            return advance

        # Each index is named, so that one that cannot start stops the demo.
        common = "--store", folder.store, "--by", AUTHOR, *(f"--index={row.code}" for row in shipped_definitions())
        if not begun:
            mistyped = shutil.copytree(feed, Path(scratch, "mistyped"))
            (mistyped / "actions.csv").write_bytes(incidents.mistyped)
            command("run", mistyped, *common, on_event=stage("Calculating every index", 5, 35))
        restate = "--out", folder.results, "--restate", incidents.correction
        command("run", feed, *common, *restate, on_event=stage("Restating a mistyped dividend", 35, 75))
        on_progress("Auditing, and writing the report", 75)
        command("report", "--store", folder.store, "--out", folder.report)
        on_progress("Done", 100)
    return DemoOutcome(incidents, changed_files)
