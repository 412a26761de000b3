import shutil

import pytest

from tests.audit import market
from tests.audit.forgery import Forgery
from tests.support.cases import desk  # noqa: F401
from tests.support.feeds import Desk
from tests.support.logs import new_log  # noqa: F401


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    """The two runs that made the store."""
    made = Desk(tmp_path_factory.mktemp("audited"))
    tables = market.tables()
    early = tables | {"prices": [row for row in tables["prices"] if row["date"] <= market.FIRST_RUN]}
    return made.run(**early), made.run(**tables)


@pytest.fixture
def store(runs, tmp_path):
    """A copy to spoil, where the `desk` fixture has its store."""
    return shutil.copy(runs[1].store, tmp_path / "store")


@pytest.fixture
def forgery(store):
    return Forgery(store)
