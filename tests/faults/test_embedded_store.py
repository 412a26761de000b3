"""`indexledger run` in real processes: killed, out of room, or several at once.

strace stops a run at a chosen system call. A few are tried; with EVERY_POINT=1 in the environment, all are.
"""

import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from indexledger.eventlog import topics
from indexledger.eventlog.chain import unseal
from indexledger.eventlog.sqlite import SqliteLog
from tests.faults.script import small_tables
from tests.support import notices
from tests.support.feeds import RESULT_FILES, Run, indexledger, write_feed

OPTIONS = ("--restate", "a close was wrong", "--by", "desk")


class Case:
    """One run, again and again from the same beginning."""

    def __init__(self, folder, has_history):
        tables, self._folder, self._runs, self._before = small_tables(), folder, 0, None
        store, history = self.new_store(), 0
        if has_history:
            early = [row | {"close": 19} for row in tables["prices"] if row["date"] <= "2024-02-14"]
            assert Run(write_feed(folder / "early", **tables | {"prices": early}), store, folder / "out").status == 0
            self._before, history = store.read_bytes(), size_without_snapshots(store)
        self._entries_before = len(hashes(store)[topics.JOURNAL])
        self._feed = write_feed(folder / "feed", **tables)
        (self._feed / "notices").mkdir()
        (self._feed / "notices/dividend.txt").write_bytes(notices.dividend(details=(":98A::XDTE//20240220",)))
        self._undisturbed, self._whole = self._run(store), hashes(store)
        self.size_with_part_of_the_run = len(self._before or b"") + (size_without_snapshots(store) - history) * 2 // 3

    def new_store(self):
        self._runs += 1
        store = self._folder / str(self._runs) / "store"
        store.parent.mkdir()
        if self._before:
            store.write_bytes(self._before)
        return store

    def start(self, store, *wrapper, **options):
        arguments = ["run", self._feed, "--store", store, "--out", store.with_name("out"), *OPTIONS]
        command = [*wrapper, sys.executable, "-B", "-m", "indexledger", *arguments]
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)

    def _run(self, store):
        run = Run(self._feed, store, store.with_name("out"), *OPTIONS)
        assert run.status == 0, run.err
        return run

    def check_and_finish(self, store):
        """What is left must be a beginning of the undisturbed store, which a rerun completes. Returns its length."""
        # On a copy, so that it is the rerun that meets SQLite's journal of a half-written transaction.
        left = hashes(shutil.copytree(store.parent, f"{store.parent}-copy") + "/store")
        assert all(left[topic] == self._whole[topic][: len(left[topic])] for topic in left)
        assert len(left[topics.JOURNAL]) in (self._entries_before, len(self._whole[topics.JOURNAL]))
        for name in RESULT_FILES:
            written = store.with_name("out") / name
            assert not written.exists() or written.read_bytes() == self._undisturbed.files()[name]
        rerun = self._run(store)
        assert (rerun.head_hash, rerun.files()) == (self._undisturbed.head_hash, self._undisturbed.files())
        assert hashes(store) == self._whole
        assert "applied" in indexledger("notices", "--store", store).out
        assert indexledger("audit", "--store", store).status == 0
        return sum(map(len, left.values()))

    def points(self, call, few):
        """Which of a run's uses of a system call to stop at, counted from 1."""
        store = self.new_store()
        assert finish(self.start(store, *strace(store, call)))[0] == 0
        uses = len(re.findall(rf"^{call}\(", store.with_name("trace").read_text(), re.M))
        spread = [uses * number // (few + 1) for number in range(1, few + 1)]
        return range(1, uses + 1) if os.environ.get("EVERY_POINT") else spread


def hashes(store):
    with closing(SqliteLog(store)) as log:
        chains = (topics.JOURNAL, topics.LEDGER)
        return {topic: [unseal(record.value).hash for record in log.read(topic)] for topic in chains}


def size_without_snapshots(store):
    """A run can do without its snapshots, so a limit that only they exceed does not stop it."""
    copy = shutil.copy(store, store.with_name("without-snapshots"))
    with closing(sqlite3.connect(copy)) as connection:
        connection.executescript("DELETE FROM snapshots; VACUUM")
    return copy.stat().st_size


def finish(process):
    try:
        output, _ = process.communicate(timeout=120)
    finally:
        process.kill()
    return process.returncode, output


def strace(store, call, fault=""):
    if not shutil.which("strace"):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("needs strace")
    return ["strace", "-o", store.with_name("trace"), f"--trace={call}", *[f"--inject={call}:{fault}"] * bool(fault)]


def journal_length(store):
    with closing(SqliteLog(store)) as log:
        return log.end(topics.JOURNAL)


def assert_says_why(status, output, store, causes):
    assert status > 0 and "Traceback" not in output
    assert re.match(rf"indexledger: {re.escape(str(store))}.*({causes})", output.splitlines()[-1]), output


@pytest.fixture(scope="module", params=[False, True], ids=["first run", "restatement"])
def case(request, tmp_path_factory):
    return Case(tmp_path_factory.mktemp("case"), request.param)


@pytest.mark.parametrize("call", ["pwrite64", *["fdatasync", "rename"] * bool(os.environ.get("EVERY_POINT"))])
def test_a_run_that_is_killed_at_a_write_is_finished_by_the_next(case, call):
    lengths = set()
    for point in case.points(call, 3):
        store = case.new_store()
        assert finish(case.start(store, *strace(store, call, f"signal=KILL:when={point}")))[0] == -signal.SIGKILL
        lengths.add(case.check_and_finish(store))
    assert len(lengths) > 1 or call == "rename"


def test_a_run_that_finds_the_disk_full_says_so_and_is_finished_by_the_next(case):
    for point in case.points("pwrite64", 1):
        store = case.new_store()
        status, output = finish(case.start(store, *strace(store, "pwrite64", f"error=ENOSPC:when={point}+")))
        # The last thing written is a snapshot, which a run can do without.
        if status or "snapshot" not in output:
            assert_says_why(status, output, store, "disk is full")
        case.check_and_finish(store)


def test_a_run_that_meets_a_limit_on_file_size_says_so_and_is_finished_by_the_next(case):
    store, limit = case.new_store(), case.size_with_part_of_the_run
    before = journal_length(store)
    status, output = finish(case.start(store, "prlimit", f"--fsize={limit}"))
    assert_says_why(status, output, store, "disk is full|disk I/O error")
    assert status == (2 if journal_length(store) == before else 3)
    case.check_and_finish(store)


def test_runs_at_once_take_turns(case):
    store = case.new_store()
    ends = [finish(process) for process in [case.start(store) for _ in range(2)]]
    assert [status for status, _ in ends] == [0, 0]
    assert sum("Appended" in output for _, output in ends) == 1
    case.check_and_finish(store)
