"""Opening a store for a command that only reads its results."""

from collections.abc import Iterator
from contextlib import contextmanager

from indexledger.cli.status_codes import DIFFERENT, CommandError
from indexledger.eventlog.api import Log
from indexledger.eventlog.chain import BrokenChain
from indexledger.eventlog.codec import Malformed
from indexledger.eventlog.sqlite import Damaged
from indexledger.host.store import open_store
from indexledger.projections import History


@contextmanager
def stored_results(location: str) -> Iterator[tuple[Log, History]]:
    """Damage that shows inside the block ends the command too."""
    try:
        with open_store(location) as store:
            history = History.load(store.log)
            if not history.heads:
                raise CommandError(f"{location} has no results yet")
            yield store.log, history
    except (BrokenChain, Malformed, Damaged) as error:
        raise CommandError(f"the store is damaged: {error}. `indexledger audit` says more.", DIFFERENT) from error
