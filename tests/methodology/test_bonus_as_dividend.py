"""CAC family 6.7: a decision takes a bonus issue as a scrip dividend (ruling 9)."""

from tests.explain.asking import moved, text
from tests.support.cases import MON, TUE, WED, action, close_to, decision, follow, held
from tests.support.feeds import Desk, grid

PRICES = f"date A B\n{MON} 10 10\n{TUE} 8 10\n{WED} 8 10"
BONUS = action("bonus", "A", TUE, new=1, old=4)
DECISIONS = [decision("treat_as", "A", TUE, value="dividend")]


def test_the_price_index_falls_and_the_return_series_reinvest(desk):
    """The new shares take 10 x 1/5 = 2 from each of 100 shares, and M is 2000. Tax is 25%."""
    run = follow(desk, PRICES, BONUS, decisions=DECISIONS)
    assert [run.levels[TUE, code] for code in ("PX1", "PX1NR", "PX1GR")] == close_to([900, 975, 1000])
    assert (run.composition("PX1"), run.divisors("PX1")) == ({"A": 100, "B": 100}, [])
    scrip = follow(Desk(desk.folder / "scrip"), PRICES, BONUS | {"type": "scrip_dividend"})
    assert run.levels == scrip.levels
    assert moved(run, "PX1GR", TUE) == {"A price": -100, "A dividend": 100}
    said = text(run, "divisor", "PX1", TUE)
    assert "treat_as dividend, decided for" in said and "= 10 x 0.25 / (1 + 0.25) = 2" in said


def test_an_index_that_the_decision_does_not_name_adds_the_shares(desk):
    members = held("PX1", A=100, B=100) + held("C20EX", A=100, B=100)
    run = follow(desk, PRICES, BONUS, constituents=members, decisions=DECISIONS)
    assert (run.composition("PX1")["A"], run.composition("C20EX")["A"]) == (100, 125)
    assert run.series("C20EX") == close_to([1000] * 3)


def test_with_a_cash_dividend_and_a_split_on_the_same_day(desk):
    """Cash of 1 and new shares worth 2 go to 100 shares, which then become 200 at 4."""
    more = action("dividend", "A", TUE, amount=1), action("split", "A", TUE, new=2, old=1)
    run = follow(desk, grid(f"date A B\n{MON} 10 10\n{TUE} 4 10"), BONUS, *more, decisions=DECISIONS)
    assert [run.levels[TUE, code] for code in ("PX1", "PX1GR")] == close_to([900, 1050])


def test_it_needs_a_bonus_issue(desk):
    assert f"A has no bonus dated {TUE} to treat as dividend" in follow(desk, PRICES, decisions=DECISIONS, status=2).err
