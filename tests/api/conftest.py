from contextlib import closing

import pytest
import trustme

from indexledger.client import Client
from indexledger.eventlog.sqlite import SqliteLog
from tests.support import ledgers
from tests.support.api import served
from tests.support.redis import redis_server, redis_url  # noqa: F401


@pytest.fixture(scope="session")
def story_path(tmp_path_factory):
    """A store with the ledger of `ledgers.restated`."""
    path = tmp_path_factory.mktemp("story") / "store"
    with closing(SqliteLog(path)) as log:
        ledgers.store(log, ledgers.restated())
    return path


@pytest.fixture(scope="module")
def story(story_path):
    with served(story_path) as address, Client(address) as client:
        yield client


@pytest.fixture
def tls(tmp_path):
    authority = trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(tmp_path / "server.pem")
    issued.private_key_pem.write_to_path(tmp_path / "server.key")
    return {"grpc_tls_cert": tmp_path / "server.pem", "grpc_tls_key": tmp_path / "server.key"}
