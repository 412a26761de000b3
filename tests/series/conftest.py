from tests.support.cases import desk  # noqa: F401
