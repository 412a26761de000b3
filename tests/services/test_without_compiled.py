"""Installed where there is no compiler, it gives the same ledger and the same files."""

import datetime as dt
import subprocess
import sys

import pytest

from indexledger.compiled import MODULES
from indexledger.simulation import write_market
from tests.deploy.commands import indexledger
from tests.support.compiled import require_compiled

PLAIN = f"""
import sys
sys.modules.update(dict.fromkeys({MODULES}))
from indexledger.cli.main import main
sys.exit(main())
"""


def plainly(*words):
    return subprocess.run([sys.executable, "-c", PLAIN, *words], capture_output=True, text=True, check=True)


def files(out):
    return {path.relative_to(out): path.read_bytes() for path in out.rglob("*.csv")}


@pytest.mark.slow
def test_the_results_are_the_same_and_each_audits_the_other(tmp_path):
    require_compiled()
    feed = tmp_path / "feed"
    write_market(feed, listings=300, first_day=dt.date(2020, 1, 2), last_day=dt.date(2021, 6, 30))
    compiled = indexledger("run", feed, "--store", tmp_path / "one", "--out", tmp_path / "a")
    plain = plainly("run", feed, "--store", tmp_path / "other", "--out", tmp_path / "b").stdout
    assert plain.split()[-1] == compiled.partition("Head hash ")[2][:64]
    assert files(tmp_path / "a") == files(tmp_path / "b") != {}
    assert plain.split()[-1] in plainly("audit", "--store", tmp_path / "one").stdout
    assert plain.split()[-1] in indexledger("audit", "--store", tmp_path / "other")


def test_the_version_says_when_they_are_missing():
    require_compiled()
    said = plainly("--version")
    assert "without a compiler" in said.stderr
    assert said.stdout == indexledger("--version")
