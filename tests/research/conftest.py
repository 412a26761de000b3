import pytest

from tests.support.feeds import Run, indexledger


@pytest.fixture(scope="session")
def template(tmp_path_factory):
    """`run` on the template feed, which has two currencies, a dividend, a split and two reviews, and on some ticks."""
    folder = tmp_path_factory.mktemp("research")
    assert indexledger("init", folder / "feed").status == 0
    (folder / "feed/ticks.csv").write_text("time,id,price\n2024-03-12T09:00:05+01:00,SIM1,43.5\n")
    run = Run(folder / "feed", folder / "store", folder / "out", "--index", "MYEW")
    assert run.status == 0, run.err
    return run
