"""Embedded logs that close with the test. Import the fixture where you use it."""

from contextlib import ExitStack, closing
from itertools import count

import pytest

from indexledger.eventlog.sqlite import SqliteLog


@pytest.fixture
def new_log(tmp_path):
    names = count()
    with ExitStack() as stack:
        yield lambda: stack.enter_context(closing(SqliteLog(tmp_path / f"{next(names)}.db")))
