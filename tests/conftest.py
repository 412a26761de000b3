import os

import pytest

from tests.support.kafka import broker, kafka_log, kafka_url  # noqa: F401
from tests.support.stack import stack  # noqa: F401

# The settings of a developer's own deployment must not reach the tests.
for _name in [name for name in os.environ if name.startswith("INDEXLEDGER_")]:
    del os.environ[_name]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "broker" in item.fixturenames:
            item.add_marker(pytest.mark.kafka)
