"""A weighting scheme, a measure or a kind of series is one entry in its table. An unknown one raises."""

from decimal import Decimal

import pytest

from indexledger.definitions.loader import read_definitions
from indexledger.methodology.model.events import Holding
from indexledger.methodology.model.measures import MEASURES, Measure
from indexledger.methodology.model.series_kinds import SERIES_KINDS, SeriesKind
from indexledger.methodology.model.weighting_schemes import SCHEMES, Scheme
from tests.support.cases import MON, TUE, close_to, definition
from tests.support.feeds import grid

PRICES = grid(f"date A B\n{MON} 10 40\n{TUE} 12 40")
EQUAL = '[weighting]\nscheme = "equal"\n'
SERIES = '[[series]]\ncode = "OWNX"\nname = "OWNX"\n'


def test_a_new_scheme_is_one_entry(desk, monkeypatch):
    one_share = Scheme(False, False, lambda selected, *_: [Holding(each.id, Decimal(1)) for each in selected])
    monkeypatch.setitem(SCHEMES, "one_share", one_share)
    run = desk.run(prices=PRICES, indices=definition('[weighting]\nscheme = "one_share"'))
    assert run.series("OWN") == close_to([1000, 1040])


def test_a_new_measure_is_one_entry_that_also_names_its_file(desk, monkeypatch):
    def revenue(cut_off, listing):
        return cut_off.row("revenues", listing).revenue

    monkeypatch.setitem(MEASURES, "revenue", Measure("revenues", "money", revenue))
    feed = {"prices": PRICES, "indices": definition(f'{EQUAL}[rank]\nby = ["revenue"]\n[select]\ncount = 1')}
    assert "needs revenues.csv" in desk.run("--index", "OWN", status=2, **feed).err
    run = desk.run("--index", "OWN", revenues=f"date,id,revenue,revenue_europe\n{MON},A,9,9\n{MON},B,5,0", **feed)
    assert run.series("OWN") == close_to([1000, 1200])


def test_a_new_kind_of_series_is_one_entry(desk, monkeypatch):
    squared = SeriesKind(lambda terms, previous, followed, _: previous * followed.growth**2, needs=(("follows",),))
    monkeypatch.setitem(SERIES_KINDS, "squared", squared)
    run = desk.run(prices=PRICES, indices=definition(f'{EQUAL}{SERIES}kind = "squared"\nfollows = "price"'))
    assert run.series("OWNX") == close_to([1000, 1210])


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ('[weighting]\nscheme = "x"', "weighting.scheme: Input should be 'equal'"),
        (f'{EQUAL}[rank]\nby = ["x"]', "rank.by[1]: Input should be 'free_float_cap', 'turnover'"),
        (f"{EQUAL}[screen]\ndrop_worst.x = 0.1", "screen.drop_worst.x: Input should be 'free_float_cap'"),
        (f'{EQUAL}{SERIES}kind = "x"', "series[1].kind: Input should be 'price', 'net'"),
        (f'{EQUAL}{SERIES}kind = "decrement"\nrate = 0\nfollows = "decrement"', "series[1].follows: Input should be"),
        (f'{EQUAL}{SERIES}kind = "gross"\nrate = 0.05', "series[1]: a gross series takes no `rate`"),
    ],
)
def test_a_definition_chooses_from_the_tables(rules, message):
    rows, [problem] = read_definitions({"own.toml": definition(rules)})
    assert not rows and problem.cause.startswith(message)


@pytest.mark.parametrize("table", [SCHEMES, MEASURES, SERIES_KINDS])
def test_an_unknown_name_raises(table):
    with pytest.raises(KeyError, match=r"there is no .+ 'x'"):
        table["x"]
