"""The calculated ESG disclosure, worked out on paper, wherever a user can ask for it."""

from decimal import Decimal as D

import pytest

from indexledger.client import Client
from indexledger.projections.disclosure import EsgFigure
from indexledger.results.disclosure_text import esg_figure_text
from tests.support.api import eventually, served
from tests.support.cases import CUT_OFF, EFFECTIVE, MON, TUE, WEIGHTING, close_to, definition, steady
from tests.support.feeds import Desk, indexledger
from tests.support.reports import packed

RULES = """
[weighting]
scheme = "free_float"
[[screen.require]]
field = "data.activity"
none_of = ["tobacco"]
missing = "pass"
[[disclosure.figures]]
name = "Carbon intensity"
field = "data.carbon"
[[disclosure.figures]]
field = "data.activity"
one_of = ["coal", "tobacco"]
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The universe is worth 100, 300, 100 and 500, and D is screened out. From Tuesday on, A is worth 120."""
    return Desk(tmp_path_factory.mktemp("esg")).run(
        indices=definition(RULES),
        prices=steady(MON, MON, A=10) + steady(TUE, EFFECTIVE, A=12) + steady(MON, EFFECTIVE, B=30, C=10, D=50),
        shares=[{"date": MON, "id": id, "shares": 10, "free_float": 1} for id in "ABCD"],
        data=f"""date,id,carbon,activity
            {MON},A,200,coal
            {MON},B,40,retail
            {MON},C,unknown,
            {MON},D,8,tobacco
            {CUT_OFF},C,60,
            {WEIGHTING},C,9999,""",
    )


def numbers(figure):
    return [figure.value, figure.coverage, figure.universe_value, figure.universe_coverage]


def test_over_grpc_and_from_the_command_line(run):
    with served(run.store) as address, Client(address) as client:
        carbon, share = eventually(lambda: client.index("OWN", MON)).disclosure.figures
        assert numbers(carbon) == close_to([80, 0.8, 40, 0.9]) and carbon.universe_weighting == "free_float_cap"
        assert numbers(share) == close_to([0.2, 0.8, 0.6, 0.9]) and share.condition == "one of coal, tobacco"
        # The weights have drifted, and the values of the pending review do not count yet.
        drifted = client.index("OWN", WEIGHTING).disclosure.figures[0]
        assert numbers(drifted) == close_to([D(36000) / 420, D(420) / 520, 40, 0.9])
        reviewed = client.index("OWN").disclosure.figures[0]
        assert numbers(reviewed) == close_to([D(42000) / 520, 1, D(46000) / 1020, 1])
        assert (str(reviewed.date), str(reviewed.cut_off)) == (EFFECTIVE, CUT_OFF)
        answer = indexledger("query", "index", "OWN", "--server", address)
        assert "80.77 (coverage 100.00%); universe 45.10 (coverage 100.00%)" in answer.out, answer


def test_in_the_report(run, tmp_path):
    assert indexledger("report", "--store", run.store, "--out", tmp_path / "report.html").status == 0
    [figures] = [part["esg"] for part in packed(tmp_path / "report.html").values() if "esg" in part]
    assert [(name, words.partition(";")[0]) for name, words in figures] == [
        ("Carbon intensity", "80.77 (coverage 100.00%)"),
        ("data.activity", "23.08% (coverage 80.77%)"),
    ]


def test_what_is_not_counted_is_said_and_the_store_audits(run):
    assert "counts text such as 'unknown' as no value" in run.out + run.err
    assert esg_figure_text(EsgFigure("Carbon", "data.carbon", "")).startswith("not calculated")
    assert [indexledger(command, "--store", run.store).status for command in ("audit", "verify")] == [0, 0]
