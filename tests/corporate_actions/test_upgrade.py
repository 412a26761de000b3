"""Reading the notices of release 0.1.0 anew changes no action until the operator accepts it."""

import gzip
import json
from contextlib import closing
from itertools import count
from pathlib import Path

import pytest

from indexledger.eventlog.sqlite import SqliteLog
from tests.corporate_actions.earlier_store import NOTICES, about, write_feed
from tests.corporate_actions.test_service import Office
from tests.support import notices as n
from tests.support.feeds import Run, indexledger

THEN = {"B": 1.5, "C": 40, "D": 40, "G": 1.5}


class Upgraded:
    def __init__(self, folder):
        self.folder, self.store, self._numbers = folder, folder / "store", count()
        self.store.write_bytes(gzip.decompress(Path(__file__).with_name("earlier_store.gz").read_bytes()))

    def run(self, *options, actions="", **feed):
        folder = self.folder / f"feed{next(self._numbers)}"
        write_feed(folder, **feed)
        if actions:
            (folder / "actions.csv").write_text(f"action_id,id,type,date,amount\n{actions}\n")
        run = Run(folder, self.store, self.folder / "out", "--index", "MYEW", *options)
        assert run.status == 0, run.err
        assert json.loads(indexledger("audit", "--store", self.store, "--json").out)["verdict"] == "passed"
        return run.err

    def amounts(self):
        """The amount of each action in force, by the letter of its share, or by its id if it was entered."""
        with closing(SqliteLog(str(self.store))) as log:
            last = dict(Office(log).history())
        names = {name: name.split(":")[1].removeprefix("FR0000000")[0] if ":" in name else name for name in last}
        return {names[name]: amount for name, amount in last.items() if amount is not None}


@pytest.fixture
def store(tmp_path):
    store = Upgraded(tmp_path)
    assert store.amounts() == THEN
    return store


def test_the_same_feed_changes_nothing_and_each_run_says_what_differs(store):
    for notices in (NOTICES, NOTICES, {}):
        said = store.run(notices=notices)
        assert store.amounts() == THEN
        assert [said.count(words) for words in ("would now add", "would now withdraw", "stays in force")] == [3, 2, 1]


def test_a_restatement_accepts_only_the_notices_in_its_feed(store):
    said = store.run("--restate", "upgrade", notices={"lapsed": NOTICES["lapsed"]})
    assert said.count("now follows this release's reading") == 1
    assert store.amounts() == {"B": 1.5, "C": 40, "G": 1.5}
    store.run("--restate", "upgrade")
    assert store.amounts() == {"A": 1.5, "C": 40, "E": 1.5, "F": 1.5, "G": 1.5}
    assert "would now" not in store.run()


def test_new_messages_rows_and_listings_apply_as_usual(store):
    new = {
        "replacement": about("A", n.dividend("2,", function="REPL", seme="M2")),
        "end": about("C", n.mt564("TEND", function="CANC", seme="M2")),
        "second-sender": about("B", n.dividend(reference="EV5", sender="BBBBFRPP")),
    }
    for _ in range(2):
        store.run(notices=NOTICES | new, isins="ABCDEFGH", actions="ROW,E,dividend,2024-01-10,3")
        assert store.amounts() == {"A": 2, "B": 1.5, "D": 40, "G": 1.5, "H": 1.5, "ROW": 3}


def test_a_notice_on_the_topic_releases_no_other(store):
    with closing(SqliteLog(str(store.store))) as log:
        Office(log).publish(about("A", n.mt564("MEET", reference="EV6")))
        Office(log).pump()
    assert store.amounts() == THEN
    assert "notice EV6 is ignored for A" in store.run(notices={})
