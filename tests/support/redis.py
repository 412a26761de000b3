"""A real Redis-protocol server for the tests. Import the fixtures that you use."""

import pytest

from indexledger.projections.redis_server import redis_at
from indexledger.projections.redis_source import connect


@pytest.fixture(scope="module")
def redis_server():
    with redis_at(None) as url:
        yield url


@pytest.fixture
def redis_url(redis_server):
    """The address of an empty server."""
    flush(redis_server)
    return redis_server


def flush(url):
    with connect(url) as client:
        client.flushall()
