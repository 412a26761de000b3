import pytest

from tests.faults import script
from tests.faults.world import World, undisturbed


@pytest.fixture
def world():
    with World.opened() as opened:
        yield opened


@pytest.fixture(scope="session")
def steps():
    """The small history's steps by name, without its live session."""
    return {step.name: step for step in script.small()[:-1]}


@pytest.fixture(scope="session")
def expected(steps):
    return undisturbed(steps.values())
