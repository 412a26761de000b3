"""Each family closes when its own markets have. PX1 is all in Paris, and WLENP also holds U, in New York."""

import datetime as dt
import json

import pytest

from indexledger.eventlog import topics
from indexledger.eventlog.messages import Request, Submission
from indexledger.feed.folder import read_feed
from indexledger.host.store import open_store
from indexledger.projections import History
from tests.audit.forgery import Forgery
from tests.live.market import CLOSES, DAY, EVE, Floor, at, everyone, prices
from tests.support.cases import CUT_OFF, definition, held, steady
from tests.support.feeds import indexledger, write_feed

NEXT = "2024-03-13"
NEW_YORK = {"instruments": "id,currency,market\nU,USD,XNYS"}


def of_new_york(day, close=20):
    return {"prices": [{"date": day, "id": "U", "close": close}], "fx": f"date,currency,rate\n{day},USD,2"}


def new_floor(folder, **options):
    constituents = held("PX1", EVE, **dict.fromkeys(CLOSES, 1000)) + held("WLENP", EVE, A=1, U=60)
    tables = {"closes": of_new_york(EVE)["prices"], "fx": of_new_york(EVE)["fx"], "constituents": constituents}
    return Floor(folder, "PX1", "WLENP", now=at("08:00"), path=folder / "store", **NEW_YORK, **tables, **options)


def last_closes(log):
    history = History.load(log)
    last = {code: next(history.levels(code, reverse=True)) for code in history.indices()}
    return {code: (str(level.date), str(level.level)) for code, level in last.items()}


def audit(store):
    return json.loads(indexledger("audit", "--store", store, "--json").out)


def recalculations(store):
    return sum(entry.HasField("recalculation") for entry in Forgery(store).journal)


@pytest.mark.parametrize("divided", [False, True])
def test_paris_closes_while_new_york_trades_on(tmp_path, divided):
    floor = new_floor(tmp_path, shares=(("cac",), ("cdp-world",)) if divided else ((),))
    floor.send(*everyone("09:00:00"))
    floor.submit(prices=prices(DAY, A=410))
    floor.wait_until("17:29:59")
    assert last_closes(floor.log)["PX1"][0] == EVE
    floor.wait_until("17:30:00")
    assert last_closes(floor.log) == {"PX1": (DAY, "1010.00"), "WLENP": (EVE, "1000.00")}
    assert audit(tmp_path / "store")["verdict"] == "passed"

    floor.restart()
    floor.wait_until("21:00")
    assert floor.levels("WLENP")[-1][0] == "21:00:00" and floor.levels("PX1")[-1][0] == "17:30:00"
    floor.submit(**of_new_york(DAY, 22))
    # WLENP is worth 410 + 60 x 22 / 2, from 400 + 600.
    assert last_closes(floor.log) == {"PX1": (DAY, "1010.00"), "WLENP": (DAY, "1070.00")}
    assert (audit(tmp_path / "store")["verdict"], recalculations(tmp_path / "store")) == ("passed", 0)
    floor.wait_until("09:00:00", NEXT)
    assert floor.levels("WLENP", day=NEXT) and floor.levels("PX1", day=NEXT)


def test_paris_waits_for_its_own_closes(tmp_path):
    floor = new_floor(tmp_path)
    floor.send(*everyone("09:00:00"))
    floor.submit(prices=prices(DAY, B=None))
    floor.wait_until("18:00")
    assert last_closes(floor.log)["PX1"][0] == EVE
    floor.submit(prices=prices(DAY))
    assert last_closes(floor.log)["PX1"][0] == DAY


def test_the_automatic_close_holds_a_wrong_close_until_it_is_corrected(tmp_path):
    floor = new_floor(tmp_path)
    floor.submit(prices=prices(DAY, B=30000))
    floor.wait_until("18:00")
    assert last_closes(floor.log)["PX1"][0] == EVE
    assert [hold.id for hold in History.load(floor.log).reached()["cac"].body.holds] == ["B"]
    floor.submit(prices=prices(DAY, B=310))
    assert last_closes(floor.log) == {"PX1": (DAY, "1010.00"), "WLENP": (EVE, "1000.00")}
    assert audit(tmp_path / "store")["verdict"] == "passed"


def test_a_review_of_a_wider_universe_waits_for_all_its_markets(tmp_path):
    eve = "2024-02-15"
    rules = '[weighting]\nscheme = "equal"\n[[universe]]\nmarkets = {}'
    indices = [definition(rules.format(markets), code, eve) for code, markets in (("NEAR", ["XPAR"]), ("WIDE", []))]
    floor = Floor(
        tmp_path,
        "NEAR",
        "WIDE",
        now=at("08:00", CUT_OFF),
        eve=eve,
        reviews=True,
        closes=of_new_york(eve)["prices"],
        fx=of_new_york(eve)["fx"],
        indices=indices,
        **NEW_YORK,
    )
    floor.submit(prices=prices(CUT_OFF))
    floor.wait_until("18:00", CUT_OFF)
    assert {code: day for code, (day, _) in last_closes(floor.log).items()} == {"NEAR": CUT_OFF, "WIDE": eve}


class TestRequests:
    """The same without a clock, around a review. Every step is a new start of the services."""

    EQUAL = '[weighting]\nscheme = "equal"\n[[universe]]\nmarkets = ["{}"]'
    INDICES = (
        definition(EQUAL.format("XPAR"), "PARIS", "2024-02-14"),
        definition(EQUAL.format("XNYS"), "NY", "2024-02-14"),
    )
    FIRST = {"indices": list(INDICES), "instruments": "id,market\nU,XNYS\nV,XNYS"}  # noqa: RUF012

    def submit(self, desk, request=Request(), **tables):  # noqa: B008 (frozen)
        feed = write_feed(desk.folder / f"step{len(list(desk.folder.iterdir()))}", **tables)
        given = read_feed(feed).submission if tables else Submission()
        with open_store(str(desk.store)) as store:
            return store.submit(Submission("test", request, given.tables, given.sources, given.listings, given.closes))

    def early(self, desk, day, *families, **closes):
        request = Request(True, dt.date.fromisoformat(day), families=families)
        return self.submit(desk, request, **({"prices": steady(day, day, **closes)} if closes else {}))

    @pytest.fixture
    def history(self, desk):
        rows = steady("2024-02-14", "2024-02-15", A=10, U=20)
        desk.run(prices=rows, **self.FIRST)
        return rows

    def test_the_results_are_those_of_closing_each_day_at_once(self, desk, history):
        for number, day in enumerate(row["date"] for row in steady(CUT_OFF, "2024-03-18", A=1)):
            paris, new_york = {"A": 10 + number, "B": 30 - number}, {"U": 20 + number, "V": 40 + number}
            assert not self.early(desk, day, "PARIS", **paris).problems
            assert not self.submit(desk, prices=steady(day, day, **new_york)).problems
            if number % 2 == 0:
                assert not self.early(desk, day, "NY").problems
            assert not self.submit(desk, Request(close=True)).problems
            history += steady(day, day, **paris, **new_york)
        daily, fresh = desk.run(prices=history), desk.fresh(prices=history, **self.FIRST)
        assert daily.files() == fresh.files() and daily.rows("reviews") == fresh.rows("reviews")
        assert set(daily.composition("PARIS")) == {"A", "B"}
        assert (audit(desk.store)["verdict"], recalculations(desk.store)) == ("passed", 0)

    def test_a_late_row_that_changes_a_closed_family_is_a_restatement_of_that_family_alone(self, desk, history):
        self.early(desk, CUT_OFF, "PARIS", A=11)
        late = {"prices": steady(CUT_OFF, CUT_OFF, A=12, U=21)}
        refused = self.submit(desk, **late)
        assert [(each.index, str(each.date)) for each in refused.affected] == [("PARIS", CUT_OFF)] and refused.problems
        assert not self.submit(desk, Request(restate="vendor error"), **late).problems
        with open_store(str(desk.store)) as store:
            assert last_closes(store.log) == {"PARIS": (CUT_OFF, "1200.00"), "NY": ("2024-02-15", "1000.00")}
        assert audit(desk.store)["verdict"] == "passed"
        assert desk.run(**late).files() == desk.fresh(prices=history + late["prices"], **self.FIRST).files()

    def test_withdrawing_the_day_withdraws_the_early_close(self, desk, history):
        self.early(desk, CUT_OFF, "PARIS", A=11)
        desk.run("--replace", status=2, prices=history)
        assert max(desk.run("--replace", "--restate", "wrong day", prices=history).levels)[0] == "2024-02-15"
        assert audit(desk.store)["verdict"] == "passed"

    @pytest.mark.parametrize(
        ("day", "family", "cause"),
        [("2024-02-19", "PARIS", f"only the first open day, {CUT_OFF}"), (CUT_OFF, "OSLO", "no launched family OSLO")],
    )
    def test_a_request_for_another_day_or_family_is_refused(self, desk, history, day, family, cause):
        with open_store(str(desk.store)) as store:
            before = store.log.end(topics.JOURNAL)
            (problem,) = self.early(desk, day, family, A=11).problems
            assert cause in problem.cause and store.log.end(topics.JOURNAL) == before
