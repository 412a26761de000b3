"""The script in docs/auditor.md, run where it cannot import anything of ours."""

import subprocess
import sys

from tests.support.feeds import indexledger
from tests.support.shared import ROOT


def verify(store):
    script = (ROOT / "docs/auditor.md").read_text().partition("```python\n")[2].partition("```")[0]
    return subprocess.run([sys.executable, "-I", "-S", "-c", script, store], capture_output=True, text=True)


def test_it_arrives_at_the_same_heads(store):
    assert verify(store).stdout.splitlines() == indexledger("audit", "--store", store).out.splitlines()[:2]


def test_it_sees_a_changed_event(forgery):
    forgery.event("one", "close", "2024-02-22").close.divisor = "1"
    assert "AssertionError" in verify(forgery.save()).stderr
