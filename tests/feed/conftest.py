import pytest

from indexledger.feed import content


@pytest.fixture(scope="module", params=["in memory", "where it lies"])
def either_way(request):
    """A long plain file is read where it lies. The tests' files are short, so this makes them count as long."""
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "where it lies":
            patch.setattr(content, "_LONG_FILE_BYTES", 0)
        yield
