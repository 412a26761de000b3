"""The demo's folder. Nothing in it is ever deleted, and nothing that someone else put there is written over."""

import os
from pathlib import Path

from indexledger.eventlog import topics
from indexledger.eventlog.chain import JournalReader
from indexledger.eventlog.messages import Submitted
from indexledger.host.store import open_store
from indexledger.results.csv_files import write_whole

AUTHOR = "indexledger demo"
_MARKER_FILE = ".indexledger-demo"


class FolderInUse(Exception):
    """The folder holds something that the demo did not write."""


class DemoFolder:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.feed, self.store, self.results = path / "feed", path / "store", path / "results"
        self.report = path / "report.html"

    def claim(self) -> bool:
        """Make the folder the demo's, or refuse. Returns whether an earlier demo has begun the store."""
        elsewhere = "move it, or give the demo another folder with --out"
        if os.path.lexists(self._path) and not self._path.is_dir():
            raise FolderInUse(f"{self._path} is not a folder: {elsewhere}")
        marker = self._path / _MARKER_FILE
        if not marker.exists():
            for path in filter(os.path.lexists, (self.feed, self.store, self.results, self.report)):
                raise FolderInUse(f"{path} was not written by the demo: {elsewhere}")
            self._path.mkdir(parents=True, exist_ok=True)
            (marker).write_text("`indexledger demo` may write feed, store, results and report.html here.\n")
        if not self.store.exists():
            self.store.mkdir()
        authors = self._authors()
        if others := sorted(authors - {AUTHOR}):
            raise FolderInUse(f"{self.store} holds data submitted by {', '.join(others)}: {elsewhere}")
        return bool(authors)

    def _authors(self) -> set[str]:
        reader = JournalReader()
        with open_store(str(self.store), create=True) as store:
            entries = (reader.accept(record.value) for record in store.log.read(topics.JOURNAL))
            return {entry.body.by for entry in entries if entry and isinstance(entry.body, Submitted)}

    def copy_feed(self, feed: Path) -> list[Path]:
        """Copy the files that the folder's feed lacks. Return the files that the user has changed, which are kept."""
        self.feed.mkdir(exist_ok=True)
        changed = []
        for source in sorted(feed.iterdir()):
            target = self.feed / source.name
            if not os.path.lexists(target):
                write_whole(target, source.read_bytes())
            elif target.read_bytes() != source.read_bytes():
                changed.append(target)
        return changed
