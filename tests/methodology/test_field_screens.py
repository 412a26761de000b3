"""Screens and ranks on any field, and review days of one's own. Thresholds are tested on both sides."""

import datetime as dt

import pytest

from indexledger.definitions.loader import read_definitions
from indexledger.methodology.model import schedule
from indexledger.methodology.model.calendar import Calendar
from indexledger.methodology.model.rows import CalendarDay
from indexledger.methodology.model.selection_rules import Review
from tests.explain.asking import text
from tests.support.cases import CUT_OFF, EFFECTIVE, FRI, MON, THU, TUE, WED, close_to, definition, steady
from tests.support.feeds import Desk, indexledger

EQUAL = '[weighting]\nscheme = "equal"\n'
PRICES = steady(MON, TUE, A=10, B=10, C=10, D=10, E=10)
DATA = f"""date,id,carbon,activity,grade
    {MON},A,49.99,Tobacco,1
    {MON},B,50,steel,2.0
    {MON},C,300,power,3
    {MON},D,300.01,retail,2
    {TUE},E,100,retail,2"""
INSTRUMENTS = "id,country,icb\nA,DE,45103010\nB,FR,55102010\nC,IT,65101015\nD,FR,40401010\nE,FR,"


def require(field, terms):
    return f'[[screen.require]]\nfield = "{field}"\n{terms}\n'


def best(count, *fields):
    return f"[rank]\nby = {list(fields)}\n[select]\ncount = {count}\n"


CHOICES = [
    (require("data.carbon", "min = 50\nmax = 300"), "BC"),
    (require("data.carbon", 'max = 300\nmissing = "pass"'), "ABCE"),
    (require("data.activity", 'none_of = ["tobacco"]'), "BCD"),
    (require("data.grade", "one_of = [2, 3.0]") + require("country", 'one_of = ["FR"]'), "BD"),
    (require("icb", "none_of = [45, 6510]"), "BD"),
    (best(2, "data.carbon"), "CD"),
    (best(2, "-data.carbon"), "AB"),
    (best(4, "-data.carbon"), "ABCD"),
    # The places are 1, 2, 3, 4 on carbon and 4, 2, 1, 3 on the grade, so B and C have the lowest sums.
    (best(2, "-data.carbon", "data.grade"), "BC"),
    ('[screen]\ndrop_worst = { "-data.carbon" = 0.4 }\n', "ABC"),
]


@pytest.fixture(scope="module")
def chosen(tmp_path_factory):
    indices = [definition(EQUAL + rules, f"X{number}") for number, (rules, _) in enumerate(CHOICES)]
    return Desk(tmp_path_factory.mktemp("x")).run(prices=PRICES, data=DATA, instruments=INSTRUMENTS, indices=indices)


@pytest.mark.parametrize("number", range(len(CHOICES)))
def test_who_is_selected(chosen, number):
    assert "".join(sorted(chosen.composition(f"X{number}", MON))) == CHOICES[number][1]


def test_each_is_explained_and_audits(chosen):
    said = text(chosen, "review", "X0", "D")
    assert "screened out: its data.carbon is 300.01, and must be at least 50 and at most 300" in said
    assert "a company needs data.carbon at least 50 and at most 300" in said
    assert "screened out: it has no data.carbon" in text(chosen, "review", "X0", "E")
    said = text(chosen, "review", "X6", "C")
    assert "by data.carbon (lowest first)" in said and "data.carbon 300 50" in said
    assert indexledger("audit", "--store", chosen.store).status == 0


def test_traded_within_counts_the_cut_off(desk):
    prices = steady(MON, FRI, A=10) + steady(MON, WED, B=10) + steady(MON, TUE, C=10)
    run = desk.run(prices=prices, indices=definition(f"{EQUAL}[screen]\ntraded_within = 3", base_date=FRI))
    assert set(run.composition("OWN")) == {"A", "B"}
    assert f"no close in the last 3 trading days; its last is of {TUE}" in text(run, "review", "OWN", "C")


@pytest.mark.parametrize(
    ("rules", "status", "said"),
    [
        (require("data.carbn", "max = 1"), 2, "needs a column carbn in data.csv"),
        (best(1, "-data.carbn"), 2, "needs a column carbn in data.csv"),
        (require("data.activity", "max = 1"), 2, "needs a number for data.activity, and A has the text 'Tobacco'"),
        (best(1, "data.activity"), 2, "needs a number for data.activity"),
        (require("data.carbn", 'max = 1\nmissing = "pass"'), 0, "data.csv has; the nearest known name is data.carbon"),
        (require("data.activity", 'none_of = ["tobaco"]'), 0, "lists 'tobaco' for data.activity, and no listing has"),
    ],
    ids=range(6),
)
def test_a_field_that_cannot_be_read_is_refused_or_said(desk, rules, status, said):
    run = desk.run("--index", "OWN", prices=PRICES, data=DATA, indices=definition(EQUAL + rules), status=status)
    assert said in run.out + run.err


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (require("carbon", "max = 1"), "or 'data.NAME' for a column of data.csv"),
        (require("data.Carbon", "max = 1"), "in lower case"),
        (require("data.carbon", ""), "give `min`, `max`, `one_of` or `none_of`"),
        (require("data.carbon", "min = 2\nmax = 1"), "`min` is above `max`"),
        (require("country", "min = 2"), "country is text"),
        ('[screen.require]\nfield = "icb"', "under [[screen.require]]"),
        (best(1, "-market"), "market is text"),
        ("[review]\ncut_off_days = 2\nweighting_days = 3", "review.weighting_days: it would come before the cut-off"),
        ('[[disclosure.figures]]\nfield = "country"', "country is text"),
    ],
    ids=range(9),
)
def test_mistakes(rules, cause):
    _, [problem] = read_definitions({"own.toml": definition(EQUAL + rules)})
    assert cause in problem.cause


def test_a_corrected_value_is_a_restatement_and_a_later_one_is_not(desk):
    feed = {"prices": PRICES, "indices": definition(EQUAL + best(1, "data.carbon"))}
    assert set(desk.run(**feed, data=DATA).composition("OWN")) == {"D"}
    desk.run(data=f"date,id,carbon\n{THU},A,999")
    correction = f"date,id,carbon\n{MON},D,1"
    assert "changes value from 300.01 to 1" in desk.run(data=correction, status=2).err
    assert set(desk.run("--restate", "a misprint", data=correction).composition("OWN")) == {"C"}


def test_a_refill_passes_over_a_reserve_that_now_fails(desk):
    rules = '[review]\nquarterly = "refill"\n' + best(2, "data.size") + require("data.size", "min = 1")
    run = desk.run(
        prices=steady(MON, EFFECTIVE, A=10, B=10, C=10, D=10),
        indices=definition(EQUAL + rules),
        data=f"date,id,size\n{MON},A,4\n{MON},B,3\n{MON},C,2\n{MON},D,1\n{CUT_OFF},C,0",
        actions=f"action_id,id,type,date\n1,A,delisting,{WED}",
    )
    assert set(run.composition("OWN", EFFECTIVE)) == {"B", "D"}


@pytest.mark.parametrize(
    ("rule", "days"),
    [
        # Good Friday is the 29th, so March ends on the 28th.
        ({"day": "last_trading_day"}, (20, 20, 26, 28)),
        ({"day": "last_trading_day", "cut_off_days": 0}, (28, 28, 28, 28)),
        ({"cut_off_days": 10, "weighting_days": 0}, (1, 7, 15, 15)),
        ({"cut_off_days": 1}, (14, 14, 14, 15)),
    ],
)
def test_the_days_of_a_review(rule, days):
    calendar = Calendar([CalendarDay(dt.date(2024, 3, 29))])
    dates = next(schedule.reviews_from(Review(**rule), calendar, dt.date(2024, 3, 1)))
    expected = [dt.date(2024, 3, day) for day in days]
    assert [dates.cut_off, dates.announcement, dates.weighting, dates.effective] == expected


@pytest.mark.parametrize("cut_off_days", [0, 6, 25])
def test_weights_are_restored_at_each_months_last_close(desk, cut_off_days):
    rules = f'[review]\nmonths = {list(range(1, 13))}\nday = "last_trading_day"\nweighting_days = 0\n'
    prices = steady("2023-12-01", "2024-03-01", B=10) + steady("2023-12-01", "2024-01-30", A=10)
    prices += steady("2024-01-31", "2024-02-28", A=12) + steady("2024-02-29", "2024-02-29", A=15)
    prices += steady("2024-03-01", "2024-03-01", A=12)
    index = definition(f"{EQUAL}{rules}cut_off_days = {cut_off_days}", base_date="2023-12-01")
    run = desk.run(prices=prices, indices=index)
    # Half of each move of A: +20%, +25% and -20%. Whole shares leave a little rounding.
    levels = [float(run.levels[day, "OWN"]) for day in ("2024-01-31", "2024-02-29", "2024-03-01")]
    assert levels == pytest.approx([1100, 1237.5, 1113.75], abs=0.005)
    assert run.levels["2024-01-30", "OWN"] == close_to(1000)
    assert "takes effect on the month's last trading day" in text(run, "review", "OWN", "A", "2024-02-29")
