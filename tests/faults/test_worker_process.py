"""A back-fill runs its calculator in a worker process. Whatever happens to the worker, no result may change."""

import datetime as dt
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from decimal import Decimal
from pathlib import Path

import pytest

from indexledger.eventlog import topics
from indexledger.eventlog.codec import merged
from indexledger.eventlog.messages import Submission
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.feed.folder import read_feed
from indexledger.host.store import open_store
from indexledger.methodology.model.rows import Shares, Tables
from indexledger.simulation import write_market
from indexledger.v1.facts_pb2 import Action
from indexledger.v1.journal_pb2 import JournalEntry
from tests.audit.forgery import Forgery, messages
from tests.support.feeds import Run, indexledger

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="it finds the worker in /proc")]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """The same back-fill where no worker can be started."""
    folder = tmp_path_factory.mktemp("alone")
    write_market(folder / "feed", listings=300, first_day=dt.date(2020, 1, 2), last_day=dt.date(2023, 6, 30))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "executable", str(folder / "no-python"))
        run = Run(folder / "feed", folder / "store", folder / "out", "--by", "desk")
    assert run.status == 0, run.err
    return run


@contextmanager
def running(alone, folder, *prefix):
    arguments = ["run", alone.feed, "--store", folder / "store", "--out", folder / "out", "--by", "desk"]
    command = [*prefix, sys.executable, "-m", "indexledger", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def children(process):
    """Each child process, as it appears."""
    seen = set()
    while process.poll() is None:
        with suppress(OSError):
            for child in set(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()) - seen:
                seen.add(child)
                yield int(child)
        time.sleep(0.001)


def is_running(pid):
    """An orphan stays a zombie until the system's first process collects it."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def length(store):
    with closing(SqliteLog(store)) as log:
        return log.end(topics.LEDGER)


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.csv")}


def assert_as_alone(process, alone, folder, first_says=""):
    out, err = process.communicate(timeout=120)
    assert (process.returncode, out.split()[-1], err) == (0, alone.head_hash, first_says + alone.err)
    assert files(folder / "out") == files(alone.folder)


def test_there_is_one_worker_and_an_audit_needs_none(alone, tmp_path):
    with running(alone, tmp_path) as process:
        assert len(list(children(process))) == 1
        assert_as_alone(process, alone, tmp_path)
    command = [sys.executable, "-m", "indexledger", "audit", "--store", tmp_path / "store"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        assert list(children(process)) == []
    assert process.returncode == 0


def test_a_run_inside_another_program_goes_through_the_worker_too(alone, tmp_path, monkeypatch):
    def refuse(self, log):
        raise AssertionError("the calculator ran in the caller's process")

    monkeypatch.setattr("indexledger.calculator.service.Calculator.recover", refuse)
    status, _, err = indexledger("run", alone.feed, "--store", tmp_path / "store", "--by", "desk")
    assert (status, length(tmp_path / "store")) == (0, length(alone.store)), err


@pytest.mark.parametrize("written", [0, 1])
def test_the_work_of_a_worker_that_is_killed_is_done_by_the_run(alone, tmp_path, written):
    with running(alone, tmp_path) as process:
        worker = next(children(process))
        while length(tmp_path / "store") < written:
            time.sleep(0.001)
        os.kill(worker, signal.SIGKILL)
        assert length(tmp_path / "store") < length(alone.store)
        said = "the worker process ended with status -9, so this process carries on\n"
        assert_as_alone(process, alone, tmp_path, said)
    assert indexledger("audit", "--store", tmp_path / "store").status == 0


@pytest.mark.parametrize("shares", ["-5", "NaN"])
def test_a_back_fill_that_fails_a_check_is_neither_admitted_nor_sealed(alone, tmp_path, monkeypatch, shares):
    sealed = []
    monkeypatch.setattr("indexledger.reference_data.sealing.seal", lambda *link: sealed.append(link))
    sound = read_feed(alone.feed).submission
    row = Shares(dt.date(2023, 6, 29), sound.listings[0], Decimal(shares))
    with open_store(str(tmp_path / "store"), create=True) as store:
        (problem,) = store.submit(merged(sound, Submission(by="desk", tables=Tables(shares=(row,))))).problems
    assert f"column shares: '{shares}' is not" in str(problem)
    assert not sealed and not (tmp_path / "store").exists()


def test_what_stops_a_worker_is_reported_by_the_run(alone, tmp_path):
    limit = alone.store.stat().st_size * 3 // 4
    with running(alone, tmp_path, "prlimit", f"--fsize={limit}") as process:
        assert len(list(children(process))) == 1
        err = process.communicate(timeout=120)[1]
    assert process.returncode == 3 and "Traceback" not in err
    assert re.search("(disk is full|disk I/O error): nothing is half applied", err)
    assert not (tmp_path / "out").exists()
    rerun = Run(alone.feed, tmp_path / "store", tmp_path / "out", "--by", "desk")
    assert (rerun.head_hash, files(rerun.folder)) == (alone.head_hash, files(alone.folder))


def test_an_audit_finds_a_row_slipped_in_behind_a_back_fill(alone, tmp_path):
    forgery = Forgery(shutil.copy(alone.store, tmp_path / "store"))
    member = min(alone.composition("PX1", "2023-03-17"))
    row = Action(action_id="slipped", id=member, type="dividend", date="2023-03-20", amount="0.01")
    forgery.journal += [
        JournalEntry(submitted={"by": "x", "entries": 1}),
        JournalEntry(rows={"added": {"actions": [row]}}),
    ]
    status, out, _ = indexledger("audit", "--json", "--store", forgery.rechain().save())
    report = json.loads(out)
    assert status == 1
    assert {(each["kind"], each["date"]) for each in report["findings"]} == {("ledger", "2023-03-20")}
    assert "no restatement covers it" in messages(report)


def test_a_worker_ends_with_a_run_that_is_killed_and_the_next_run_finishes(alone, tmp_path):
    with running(alone, tmp_path) as process:
        worker = next(children(process))
        process.kill()
        while is_running(worker):
            time.sleep(0.01)
    assert length(tmp_path / "store") < length(alone.store)
    with running(alone, tmp_path) as process:
        assert_as_alone(process, alone, tmp_path)
