import shutil

import pytest

from tests.audit.forgery import Forgery
from tests.support.cases import desk  # noqa: F401
from tests.support.feeds import Desk
from tests.verify import market


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("verified")).run(*market.OPTIONS, **market.tables())


@pytest.fixture
def store(made, tmp_path):
    """A copy to change, where the `desk` fixture has its store."""
    return shutil.copy(made.store, tmp_path / "store")


@pytest.fixture
def forgery(store):
    return Forgery(store)
