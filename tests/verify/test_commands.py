"""The checker as a file on its own, and as a command on both back ends."""

import shutil
import subprocess
import sys

import pytest

from indexledger.checker import verify
from tests.audit.forgery import sql
from tests.support.cases import TUE
from tests.support.feeds import indexledger
from tests.verify.market import verified


def alone(file, folder):
    """With -I -S, Python can import its standard library and nothing else."""
    shutil.copy(verify.__file__, folder)
    command = [sys.executable, "-I", "-S", "verify.py", file]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_a_copy_runs_alone_on_an_export(made, tmp_path):
    export = tmp_path / "an export?.db"
    assert indexledger("export", export, "--store", made.store).status == 0
    sql(export, "INSERT INTO records VALUES ('indexledger.later-topic', 0, 'own', x'ff', 0)")
    done = alone(export, tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, verified(made.store), "")


def test_the_copy_exits_with_1_for_a_difference_and_2_for_no_store(forgery, tmp_path):
    forgery.event("own", "close", TUE).close.value = "1"
    assert [alone(file, tmp_path).returncode for file in (forgery.rechain().save(), "absent.db")] == [1, 2]
    assert not (tmp_path / "absent.db").exists()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda store: store.unlink(),
        lambda store: store.write_text("This is no database, whatever its name. " * 10),
        lambda store: store.write_bytes(store.read_bytes()[:40_000]),
        lambda store: sql(store, "PRAGMA user_version = 2"),
    ],
    ids=["absent", "text", "cut", "later"],
)
def test_a_store_that_cannot_be_read(store, spoil):
    spoil(store)
    status, out, err = indexledger("verify", "--store", store)
    assert (status, out) == (2, "") and str(store) in err


@pytest.mark.slow
def test_a_cluster_gives_the_same_report(made, kafka_url):
    assert indexledger("import", made.store, "--store", kafka_url).status == 0
    assert verified(kafka_url) == verified(made.store)
