"""A review whose result is impossible halts before anything goes out. Each test plants a fault in one rule."""

from decimal import Decimal

import pytest

from indexledger.methodology.review import ranking, weighting
from tests.support.cases import MON, TUE, definition, steady

FEED = {
    "prices": steady(MON, TUE, A=10, B=10, C=10),
    "shares": f"date,id,shares\n{MON},A,800\n{MON},B,100\n{MON},C,100",
}
CAPPED = '[weighting]\nscheme = "free_float"\ncap = 0.5\n'


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        ("0.5", "A weighs 66.666667% after capping at 50.000000%"),
        ("0.125", "the weights sum to 116.666667% with each capped company at 50.000000%"),
    ],
)
def test_a_wrong_capping_factor_is_caught(desk, monkeypatch, factor, words):
    """The right factor is 0.25, which leaves A with 200 of 400 shares."""
    monkeypatch.setattr(weighting, "capping_factors", lambda *_: {"A": Decimal(factor)})
    assert words in desk.run("--index", "OWN", indices=definition(CAPPED), status=2, **FEED).err


def test_a_company_in_two_tiers_is_caught(desk, monkeypatch):
    monkeypatch.setattr(ranking, "rank", lambda *_: {"": ["A", "B"], "again": ["B", "A"]})
    tiers = [
        definition('[weighting]\nscheme = "equal"\n[select]\ncount = 1', "TOP", head='family = "own"'),
        definition('[weighting]\nscheme = "equal"\n[select]\nbelow = "TOP"', "REST", head='family = "own"'),
    ]
    assert "B is selected both for TOP and for REST" in desk.run("--index", "TOP", indices=tiers, status=2, **FEED).err
