"""A back-fill in a real process, which gives part of its work to a forked copy. That may never change a result."""

import datetime as dt
import json
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path

import pytest

from indexledger.eventlog import topics
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.simulation import write_market
from indexledger.v1.facts_pb2 import Action
from indexledger.v1.journal_pb2 import JournalEntry
from tests.audit.forgery import Forgery, messages
from tests.support.compiled import require_compiled
from tests.support.feeds import Run, indexledger

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="nothing is forked here"),
]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """In this process, which does not fork."""
    require_compiled()
    folder = tmp_path_factory.mktemp("alone")
    write_market(folder / "feed", listings=300, first_day=dt.date(2020, 1, 2), last_day=dt.date(2023, 6, 30))
    run = Run(folder / "feed", folder / "store", folder / "out", "--by", "desk")
    assert run.status == 0, run.err
    return run


@contextmanager
def running(alone, folder, **options):
    arguments = ["run", alone.feed, "--store", folder / "store", "--out", folder / "out", "--by", "desk"]
    command = [sys.executable, "-m", "indexledger", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def copies(process):
    """Each forked copy, as it appears."""
    seen = set()
    while process.poll() is None:
        with suppress(OSError):
            for child in set(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()) - seen:
                seen.add(child)
                yield int(child)
        time.sleep(0.001)


def calculator(process):
    """The copies scan the prices, check the submission and calculate, one after another."""
    return next(islice(copies(process), 2, None))


def length(store):
    with closing(SqliteLog(store)) as log:
        return log.end(topics.LEDGER)


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.csv")}


def assert_as_alone(process, alone, folder):
    out, err = process.communicate(timeout=120)
    assert (process.returncode, out.split()[-1], err) == (0, alone.head_hash, alone.err)
    assert files(folder / "out") == files(alone.folder)


def test_the_scan_the_check_and_the_calculator_run_in_copies(alone, tmp_path):
    with running(alone, tmp_path) as process:
        # Whether the result files need a fourth depends on how far the command has fallen behind.
        assert len(list(copies(process))) in (3, 4)
        assert_as_alone(process, alone, tmp_path)
    assert indexledger("audit", "--store", tmp_path / "store").status == 0


@pytest.mark.parametrize("written", [0, 1])
def test_the_work_of_a_copy_that_is_killed_is_done_by_the_run(alone, tmp_path, written):
    with running(alone, tmp_path) as process:
        copy = calculator(process)
        while length(tmp_path / "store") < written:
            time.sleep(0.001)
        os.kill(copy, signal.SIGKILL)
        assert length(tmp_path / "store") < length(alone.store)
        assert_as_alone(process, alone, tmp_path)
    assert indexledger("audit", "--store", tmp_path / "store").status == 0


def test_so_is_that_of_the_scan_and_the_check(alone, tmp_path):
    with running(alone, tmp_path) as process:
        for copy in islice(copies(process), 2):
            with suppress(ProcessLookupError):
                os.kill(copy, signal.SIGKILL)
        assert_as_alone(process, alone, tmp_path)


def test_tables_read_during_the_scan_are_read_again_if_it_brings_a_new_id(alone, tmp_path):
    feed = shutil.copytree(alone.feed, tmp_path / "feed")
    with (feed / "prices.csv").open("a") as prices, (feed / "shares.csv").open("a") as shares:
        prices.write("2023-06-30,LATE,10,5\n")
        shares.write("2023-06-30,late,1000,1\n")
    said = subprocess.run([sys.executable, "-m", "indexledger", "check", feed], capture_output=True, text=True)
    assert said.returncode == 0, said.stderr
    assert "id matched without regard to case" in said.stdout
    assert said.stdout == indexledger("check", feed).out


PUT_OFF = """
import sys
from pathlib import Path
from indexledger.aside import forking_allowed
from indexledger.results.follower import Follower
from indexledger.results.result_files import write_results
from indexledger.eventlog import topics
from indexledger.eventlog.sqlite import SqliteLog
follower = Follower(SqliteLog(None))
for record in SqliteLog(sys.argv[1]).read(topics.LEDGER):
    follower.take(record, in_haste=True)
for _ in range(2000):
    follower.use_spare_time()
with forking_allowed():
    write_results(follower.history(), Path(sys.argv[2]), lines=follower.lines, backlog=follower.backlog)
"""


def test_lines_that_were_put_off_are_divided_with_a_copy(alone, tmp_path):
    with subprocess.Popen([sys.executable, "-c", PUT_OFF, alone.store, tmp_path]) as process:
        assert len(list(copies(process))) == 1
    written = files(tmp_path)
    assert len(written) == 5 and written.items() <= files(alone.folder).items()


UNSOUND = """
import datetime as dt, sys
from indexledger.aside import forking_allowed
from indexledger.feed.folder import read_feed
from indexledger.host.store import open_store
from indexledger.methodology.model.rows import Shares, Tables
from indexledger.eventlog.codec import merged
from indexledger.eventlog.messages import Submission
from decimal import Decimal
from pathlib import Path
sound = read_feed(Path(sys.argv[1])).submission
row = Shares(dt.date(2023, 6, 29), sound.listings[0], Decimal(sys.argv[3]))
with forking_allowed(), open_store(sys.argv[2], create=True) as store:
    print(*store.submit(merged(sound, Submission(by="desk", tables=Tables(shares=(row,))))).problems)
"""


@pytest.mark.parametrize("shares", ["-5", "NaN"])
def test_what_the_check_finds_in_its_copy_refuses_the_submission(alone, tmp_path, shares):
    command = [sys.executable, "-c", UNSOUND, alone.feed, tmp_path / "store", shares]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert len(list(copies(process))) == 1
        assert f"column shares: '{shares}' is not" in process.communicate()[0].replace('"', "'")
    assert not (tmp_path / "store").exists()


def test_what_stops_a_copy_is_reported_by_the_run(alone, tmp_path):
    limit = alone.store.stat().st_size * 3 // 4
    limited = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (limit, limit))
    with running(alone, tmp_path, preexec_fn=limited) as process:
        assert len(list(copies(process))) == 3
        err = process.communicate(timeout=120)[1]
    assert process.returncode == 3 and "Traceback" not in err
    assert re.search("(disk is full|disk I/O error): nothing is half applied", err)
    assert not (tmp_path / "out").exists()
    rerun = Run(alone.feed, tmp_path / "store", tmp_path / "out", "--by", "desk")
    assert (rerun.head_hash, files(rerun.folder)) == (alone.head_hash, files(alone.folder))


def test_an_audit_s_copy_finds_a_row_slipped_in_behind_closed_days(alone, tmp_path):
    forgery = Forgery(shutil.copy(alone.store, tmp_path / "store"))
    member = min(alone.composition("PX1", "2023-03-17"))
    row = Action(action_id="slipped", id=member, type="dividend", date="2023-03-20", amount="0.01")
    forgery.journal += [
        JournalEntry(submitted={"by": "x", "entries": 1}),
        JournalEntry(rows={"added": {"actions": [row]}}),
    ]
    command = [sys.executable, "-m", "indexledger", "audit", "--json", "--store", forgery.rechain().save()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert len(list(copies(process))) == 1
        report = json.loads(process.communicate()[0])
    assert process.returncode == 1
    assert {(each["kind"], each["date"]) for each in report["findings"]} == {("ledger", "2023-03-20")}
    assert "no restatement covers it" in messages(report)


def test_a_copy_ends_with_a_run_that_is_killed_and_the_next_run_finishes(alone, tmp_path):
    with running(alone, tmp_path) as process:
        calculator(process)
        process.kill()
        # The copy has the same pipes, so they end only when it does.
        process.communicate(timeout=60)
    assert length(tmp_path / "store") < length(alone.store)
    with running(alone, tmp_path) as process:
        assert_as_alone(process, alone, tmp_path)
