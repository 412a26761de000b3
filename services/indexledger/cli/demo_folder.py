"""The demo's folder. Nothing in it is ever deleted, and nothing that someone else put there is written over."""

import os
from pathlib import Path

from indexledger.cli.status_codes import CommandError
from indexledger.eventlog import topics
from indexledger.eventlog.chain import JournalReader
from indexledger.eventlog.messages import Submitted
from indexledger.host.store import open_store
from indexledger.results.csv_files import write_whole

AUTHOR = "indexledger demo"
_MARK = ".indexledger-demo"


class DemoFolder:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.feed, self.store, self.results = path / "feed", path / "store", path / "results"
        self.report = path / "report.html"

    def claim(self) -> bool:
        """Make the folder the demo's, or refuse. Returns whether an earlier demo has begun the store."""
        elsewhere = "move it, or give the demo another folder with --out"
        if os.path.lexists(self._path) and not self._path.is_dir():
            raise CommandError(f"{self._path} is not a folder: {elsewhere}")
        if not (self._path / _MARK).exists():
            for path in filter(os.path.lexists, (self.feed, self.store, self.results, self.report)):
                raise CommandError(f"{path} was not written by the demo: {elsewhere}")
            self._path.mkdir(parents=True, exist_ok=True)
            (self._path / _MARK).write_text("`indexledger demo` may write feed, store, results and report.html here.\n")
        if not self.store.exists():
            self.store.mkdir()
        authors = self._authors()
        if others := sorted(authors - {AUTHOR}):
            raise CommandError(f"{self.store} holds data submitted by {', '.join(others)}: {elsewhere}")
        return bool(authors)

    def _authors(self) -> set[str]:
        reader = JournalReader()
        with open_store(str(self.store), create=True) as store:
            entries = (reader.accept(record.value) for record in store.log.read(topics.JOURNAL))
            return {entry.body.by for entry in entries if entry and isinstance(entry.body, Submitted)}

    def leave_template(self, feed: Path) -> list[Path]:
        """Copy in the files that are missing. Returns those that are there and differ."""
        self.feed.mkdir(exist_ok=True)
        changed = []
        for source in sorted(feed.iterdir()):
            target = self.feed / source.name
            if not os.path.lexists(target):
                write_whole(target, source.read_bytes())
            elif target.read_bytes() != source.read_bytes():
                changed.append(target)
        return changed
