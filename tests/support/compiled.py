"""With and without the modules that only a machine with a compiler has."""

import importlib.util
import os
import sys
from unittest.mock import patch

import pytest

from indexledger.compiled import MODULES, missing


def require_compiled():
    if missing():
        if os.environ.get("CI") == "true":
            pytest.fail(f"{', '.join(missing())} must be compiled with CI=true", pytrace=False)
        pytest.skip("it was installed without a compiler")


def without_compiled(module):
    """A copy of a module, as it would be there."""
    copy = importlib.util.module_from_spec(module.__spec__)
    with patch.dict(sys.modules, dict.fromkeys(MODULES)):
        module.__spec__.loader.exec_module(copy)
    return copy
