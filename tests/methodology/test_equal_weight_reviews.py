"""The Exporters and the CDP indices (rulings 29 to 34), mostly on small copies of their definitions."""

from fractions import Fraction as F

import pytest

from tests.support.cases import CUT_OFF, EFFECTIVE, MON, action, close_to, decision, definition, held

JUNE_CUT_OFF, JUNE = "2024-05-24", "2024-06-21"
SPRING = "2024-04-02"


def like(model, count, more=""):
    return definition(f"[select]\ncount = {count}\n{more}", head=f'like = "{model}"')


def market(ids, *days):
    """The first id is the largest company. All trade briskly."""
    return {
        "prices": [{"date": day, "id": id, "close": 10, "volume": 10**6} for day in days for id in ids],
        "shares": [{"date": "2024-01-02", "id": id, "shares": 9000 - place} for place, id in enumerate(ids)],
    }


def listed(universe, ids, date="2024-01-02"):
    return [{"date": date, "universe": universe, "id": id} for id in ids]


def climate(date="2024-01-02", **letters):
    return [{"date": date, "id": id, "climate": letter} for id, letter in letters.items()]


@pytest.mark.parametrize(
    ("letters", "score"),
    [
        *(
            (f"{letter},,,,,", points)
            for letter, points in zip(["A", "A-", "B", "B-", "C", "C-", "D", "D-"], range(8, 0, -1), strict=True)
        ),
        ("Late response,,,,,", 0.5),
        ("F,A,,,,", 4),
        ("A,,B,,D,", 6),
        ("A,B,A,F,F,D-", (8 + 6 + F(9, 4)) / 3),
    ],
)
def test_the_environmental_score_is_the_mean_of_the_themes_asked(desk, letters, score):
    scores = f"date,id,climate,water,cattle,palm_oil,soy,timber\n{MON},A,{letters}"
    run = desk.run(
        "--index", "EZENP", "--from", MON, scores=scores, members=listed("EUROZONE300", "A"), **market("A", MON)
    )
    assert run.candidates(MON)["A"]["environmental_score"] == close_to(score)


def test_a_tie_goes_to_the_larger_company_and_no_figure_ranks_below_an_f(desk):
    scores = climate(B="C", C="C", D="A", E="F")
    run = desk.run(
        indices=like("EZENP", 2), scores=scores, members=listed("EUROZONE300", "ABCDE"), **market("ACBDE", MON)
    )
    outcomes = run.candidates(MON)
    assert "".join(sorted(outcomes, key=lambda id: outcomes[id]["rank"])) == "DCBEA"
    assert run.composition("OWN") == {"C": 50_000_000, "D": 50_000_000}


def test_the_eurozone_universe_is_the_two_hundred_largest_of_the_latest_list(desk):
    ids = [f"L{n:03}" for n in range(203)]
    members = (
        listed("EUROZONE300", ids, "2023-12-01")
        + listed("EUROZONE300", ids[1:], MON)
        + listed("EUROZONE300", ids[:1], "2024-01-09")
    )
    scores = climate(L000="A", L200="A", L201="A")
    run = desk.run("--index", "EZENP", "--from", MON, scores=scores, members=members, **market(ids, MON))
    assert set(run.composition("EZENP")) == {"L200", *ids[1:50]}


@pytest.mark.parametrize(("size", "dropped"), [(9, ""), (10, "AJ"), (19, "AJ"), (20, "AJDI")])
def test_the_esg_screen_drops_the_worst_tenth_on_each_score_rounded_down(desk, size, dropped):
    # Social: A has none, then D and C tie, and D is the smaller. Governance: J, then I.
    ids = "ABCDEFGHIJKLMNOPQRST"[:size]
    social, governance = {"A": "", "C": 1, "D": 1}, {"J": 1, "I": 2}
    scores = [
        {"date": MON, "id": id, "climate": "A", "social": social.get(id, 50), "governance": governance.get(id, 50)}
        for id in ids
    ]
    run = desk.run(
        "--index", "EESGP", "--from", MON, scores=scores, members=listed("EUROZONE300", ids), **market(ids, MON)
    )
    assert set(ids) - set(run.composition("EESGP")) == set(dropped)


def test_ex_oil_and_gas_drops_the_sector_before_it_takes_the_hundred_largest(desk):
    ids = [f"L{n:03}" for n in range(103)]
    feed = {"scores": climate(L000="A", L100="A", L101="A"), "instruments": "id,icb\nL000,60101010\nL001,60102010"}
    run = desk.run("--index", "FREOP", "--index", "FRENPF", "--from", MON, **feed, **market(ids, MON))
    assert set(run.composition("FRENPF")) == set(ids[:40])
    assert set(run.composition("FREOP")) == {"L100", *ids[1:40]}


def test_the_exporters_are_those_of_the_cac_40_with_most_revenue_outside_europe(desk):
    ids = [f"L{n:03}" for n in range(41)]
    revenues = [
        {"date": MON, "id": id, "revenue": 200, "revenue_europe": 100 - n} for n, id in enumerate(ids) if n != 39
    ]
    run = desk.run("--index", "C20EX", "--from", MON, revenues=revenues, **market(ids, MON))
    assert run.composition("C20EX") == dict.fromkeys(ids[19:39], 5_000_000)


def test_world_takes_as_many_from_each_region_and_weighs_them_in_euros(desk):
    feed = {
        "instruments": "id,market,currency\nB,XLON,GBX\nU,XNYS,USD\nV,XTSE,EUR\nJ,XTKS,EUR",
        "fx": f"date,currency,rate\n{MON},GBP,0.8\n{MON},USD,1.25",
        "scores": climate(A="B", B="A", U="C", V="D", J="A"),
    }
    run = desk.run(indices=like("WLENP", 1), members=listed("EUROPE500", "AB"), **feed, **market("ABUVJ", MON))
    assert run.composition("OWN") == {"B": 4_000_000_000, "U": 62_500_000}


def june(desk, count, ids="ABCDEF", model="EZENP", **tables):
    """The June review of an index selected on 2 April, when the alphabet was the order of the scores."""
    letters = dict(zip("ABCDEF", ["A", "A-", "B", "B-", "C", "C-"], strict=True))
    tables["scores"] = climate(**letters) + tables.get("scores", [])
    tables["members"] = listed("EUROZONE300", ids) + tables.get("members", [])
    run = desk.run(
        "--index", "OWN", "--from", SPRING, indices=like(model, count), **market(ids, SPRING, JUNE), **tables
    )
    return "".join(run.composition("OWN", JUNE))


def test_a_quarterly_review_keeps_the_members_whatever_their_scores_or_list(desk):
    assert (
        june(desk, 2, scores=climate("2024-05-02", A="F"), members=listed("EUROZONE300", "CDEF", "2024-05-02")) == "AB"
    )


def test_under_size_it_adds_by_the_annual_ranking_skipping_those_gone_or_outside(desk):
    gone = [action("delisting", id, "2024-05-02") for id in "AC"]
    news = {"scores": climate("2024-05-02", F="A"), "members": listed("EUROZONE300", "ABCEF", "2024-05-02")}
    assert june(desk, 2, actions=gone, **news) == "BE"


def test_without_an_annual_ranking_it_adds_by_todays(desk):
    assert june(desk, 2, constituents=held("OWN", SPRING, C=1), scores=climate("2024-05-02", A="F", F="A")) == "CF"


@pytest.mark.parametrize(("count", "members"), [(4, "ACDE"), (3, "CDE"), (2, "CE")])
def test_over_size_it_drops_those_outside_then_the_others_worst_first_on_todays_data(desk, count, members):
    news = {"scores": climate("2024-05-02", E="A"), "members": listed("EUROZONE300", "CDEF", "2024-05-02")}
    assert june(desk, count, constituents=held("OWN", SPRING, **dict.fromkeys("ABCDE", 1)), **news) == members


def test_the_french_indices_first_lose_those_not_in_the_pending_all_tradable(desk):
    assert june(desk, 2, model="FRENPF", instruments=f"id,flags,from\nA,penalty_bench,{JUNE_CUT_OFF}") == "BC"


@pytest.mark.parametrize(("members", "after"), [("ABC", "ABCD"), ("ADE", "ABDE"), ("AD", "ABDE"), ("ABCD", "ABCD")])
def test_world_adds_to_the_region_with_fewer_members(desk, members, after):
    feed = {"instruments": "id,market\nD,XNYS\nE,XNAS\nF,XNYS", "members": listed("EUROPE500", "ABC")}
    assert june(desk, 2, model="WLENP", constituents=held("OWN", SPRING, **dict.fromkeys(members, 1)), **feed) == after


def test_world_adds_to_europe_on_a_tie(desk):
    # Two regions never tie for the last place, so this has three: Europe and Nasdaq tie with no member.
    feed = {"instruments": "id,market\nD,XNYS\nE,XNAS\nF,XNYS", "members": listed("EUROPE500", "ABC")}
    run = desk.run(
        *("--index", "OWN", "--from", SPRING),
        indices=definition(
            '[select]\ncount = 1\n[[universe]]\nregion = "Europe"\nlist = "EUROPE500"\n'
            '[[universe]]\nregion = "US"\nmarkets = ["XNYS"]\n[[universe]]\nregion = "Nasdaq"\nmarkets = ["XNAS"]',
            head='like = "WLENP"',
        ),
        scores=climate(A="B", D="A", E="A"),
        constituents=held("OWN", SPRING, D=1, F=1),
        **feed,
        **market("ABCDEF", SPRING, JUNE),
    )
    assert "".join(run.composition("OWN", JUNE)) == "ADF"


def test_decisions_at_a_refill(desk):
    decisions = [
        decision("exclude", "A", "2024-05-02", "OWN"),
        decision("exclude", "D", "2024-05-02", "OWN"),
        decision("exclude", "B", "2024-05-02", "*"),
        decision("include", "F", JUNE_CUT_OFF, "OWN"),
    ]
    assert june(desk, 3, decisions=decisions) == "CEF"


def test_the_annual_review_of_march_selects_afresh_and_weighs_the_pending_members(desk):
    feed = {
        "scores": climate(A="A", B="A") + climate(CUT_OFF, A="F", C="A", D="A"),
        "members": listed("EUROZONE300", "ABCD"),
    }
    run = desk.run(
        indices=like("EZENP", 3),
        actions=[action("delisting", "D", "2024-03-01")],
        **feed,
        **market("ABCD", MON, EFFECTIVE),
    )
    assert run.composition("OWN", EFFECTIVE) == {"B": 50_000_000, "C": 50_000_000}
