"""Every store that a release wrote must open whole, audit and carry on."""

import gzip
import json

import pytest

from tests.compatibility.write_store import KEPT, STORES
from tests.support.cases import TUE, steady
from tests.support.feeds import Desk, indexledger

OPTIONS = ("--index", "PX1", "--index", "OWN")


@pytest.fixture(params=["0.1.0"])
def release(request):
    return STORES / request.param


@pytest.fixture
def desk(release, tmp_path):
    desk = Desk(tmp_path)
    desk.store.write_bytes(gzip.decompress((release / "store.gz").read_bytes()))
    return desk


def audit(desk, release):
    heads = [word for head in json.loads((release / "heads.json").read_text()) for word in ("--head", head)]
    return json.loads(indexledger("audit", "--store", desk.store, "--json", *heads).out)


def test_it_audits_against_the_heads_noted_then(desk, release):
    report = audit(desk, release)
    assert (report["verdict"], report["findings"]) == ("passed", [])
    assert report["restatements"]


def test_it_gives_the_same_files_and_still_has_its_first_publication_and_its_notice(desk, release):
    run = desk.run(*OPTIONS, withholding="country,rate\n*,0.25")
    assert "appended nothing" in run.out
    for name in KEPT:
        assert (run.folder / name).read_bytes() == gzip.decompress((release / f"{name}.gz").read_bytes())
    now, first = (
        indexledger("explain", "level", "PX1", TUE, "--store", desk.store, *more)
        for more in ([], ["--first-published"])
    )
    assert (now.status, first.status) == (0, 0) and now.out != first.out
    assert "applied" in indexledger("notices", "--store", desk.store).out


def test_it_carries_on(desk, release):
    run = desk.run(*OPTIONS, prices=steady("2024-03-19", "2024-03-19", A=21))
    assert ("2024-03-19", "OWND") in run.levels
    assert audit(desk, release)["verdict"] == "passed"
