"""What the calculation assumes, moves or ignores is a note of the receipt: once, and only when there is a cause."""

import pytest

from tests.support.cases import FRI, MON, THU, TUE, WED, action, decision, definition, held, steady

SAT, SUN, NEXT_MON = "2024-01-13", "2024-01-14", "2024-01-15"
EQUAL = definition('[weighting]\nscheme = "equal"')
BY_FREE_FLOAT = definition('[weighting]\nscheme = "free_float"')
WITH_SERIES = EQUAL + '\n[[series]]\ncode = "OWNN"\nname = "Net"\nkind = "net"'
PRICES = steady(MON, FRI, AIR=10, BNP=20)
SHARES = f"date,id,shares,free_float\n{MON},AIR,100,0.5\n{MON},BNP,100,"


def screened(condition):
    return f"{EQUAL}\n[[universe]]\n{condition}"


def notes(desk, *options, **tables):
    tables = {"indices": EQUAL, "prices": PRICES, **tables}
    lines = desk.run("--index", "OWN", *options, **tables).err.splitlines()
    # The warnings of the daily checks end with their indices.
    return [line for line in lines if not line.endswith("[OWN]")]


CAUSES = {
    "id in shares": (
        {"shares": f"date,id,shares\n{MON},BNP,1\n{MON},AIRR,1\n{TUE},AIRR,2\n{MON},XYZ,1"},
        ("shares.csv, row 3, column id", "not used: AIRR (did you mean AIR?), XYZ"),
    ),
    "id in holdings": (
        {"holdings": f"date,id,holder,kind,percent\n{MON},BPN,State,other,20"},
        ("holdings.csv, row 2", "BPN (did you mean BNP?)"),
    ),
    "id in scores": ({"scores": f"date,id,climate\n{MON},AIR.PA,A"}, ("scores.csv, row 2", "(did you mean AIR?)")),
    "many ids": (
        {"revenues": [{"date": MON, "id": f"Z{n}", "revenue": 2, "revenue_europe": 1} for n in range(8)]},
        ("revenues.csv, row 2", "Z0, Z1, Z2, Z3, Z4 and 3 more"),
    ),
    "id in members": (
        {"members": f"date,universe,id\n{MON},EUROPE500,AIR\n{MON},EUROPE500,BNO"},
        ("members.csv", "BNO (did you mean BNP?)"),
    ),
    "list that nothing reads": (
        {"members": f"date,universe,id\n{MON},EUROPE50,AIR"},
        ("members.csv, row 2", "EUROPE50 (did you mean EUROPE500?)"),
    ),
    "instrument without prices": (
        {"instruments": "id,currency\nAIR,EUR\nBNPP,USD"},
        ("instruments.csv, row 3", "BNPP (did you mean BNP?)", "EUR"),
    ),
    "listing without an instrument": ({"instruments": "id\nAIR"}, ("have prices but no row", "EUR on XPAR", ": BNP")),
    "instrument dated late": (
        {"instruments": f"id,country,from\nAIR,NL,{WED}\nBNP,FR,"},
        ("instruments.csv, row 2", f"AIR until {WED}"),
    ),
    "listing without shares": (
        {"indices": BY_FREE_FLOAT, "shares": f"date,id,shares,free_float\n{MON},AIR,100,0.5"},
        ("OWN cannot select them: BNP",),
    ),
    "free float of a company": ({"indices": BY_FREE_FLOAT, "shares": SHARES}, ("row 3", "taken as 1 in OWN: BNP")),
    "no free float at all": (
        {"indices": BY_FREE_FLOAT, "shares": f"date,id,shares\n{MON},AIR,1\n{MON},BNP,1"},
        ("taken as 1 for all in OWN",),
    ),
    "free float behind a register": (
        {
            "indices": BY_FREE_FLOAT,
            "shares": f"{SHARES}1",
            "holdings": "date,id,holder,kind,percent\n2023-01-02,AIR,State,other,20",
        },
        ("shares.csv, row 2", "AIR (80%, from 2023-01-02)"),
    ),
    "free float of a member": (
        {"constituents": held("OWN", AIR=(1, 0.5), BNP=1)},
        ("column free_float", f"taken as 1: BNP in OWN on {MON}"),
    ),
    "capping of a member": (
        {"constituents": held("OWN", AIR=(1, 1), BNP=(1, 1, 0.5))},
        ("column capping", f"taken as 1: AIR in OWN on {MON}"),
    ),
    "tax": (
        {
            "indices": WITH_SERIES,
            "instruments": "id,country\nAIR,NL\nBNP,FR",
            "withholding": "country,rate\nFR,0.25\n*,0.15",
        },
        ("withholding.csv, row 3", "that of *: NL"),
    ),
    "prices of a Saturday": (
        {"prices": [*PRICES, {"date": SAT, "id": "AIR", "close": 11}]},
        (f"{SAT} (AIR on XPAR)", f"Nothing was closed for {SAT}: the last closed day is {FRI}"),
    ),
    "prices of a holiday abroad": (
        {"prices": steady(MON, NEXT_MON, AIR=10, BNP=20), "instruments": "id,market\nAIR,XNAS\nBNP,XPAR"},
        (f"closes all the same: {NEXT_MON} (AIR on XNAS)",),
    ),
    "market": ({"indices": screened('markets = ["XPAR", "XAMZ"]')}, ("0.toml", "has the market XAMZ", "of OWN")),
    "currency": ({"indices": screened('currencies = ["EUR", "USD"]')}, ("has the currency USD",)),
    "flag": ({"indices": screened('exclude_flags = ["holding"]')}, ("has the flag holding", "excludes nothing")),
    "no ICB code": ({"indices": screened('exclude_icb = ["60"]')}, ("no instrument has an `icb`",)),
    "ICB prefix": (
        {"indices": screened('exclude_icb = ["60", "30"]'), "instruments": "id,icb\nAIR,50201010\nBNP,30101010"},
        ("begins with 60, so",),
    ),
    "ICB code of a listing": (
        {"indices": screened('exclude_icb = ["60"]'), "instruments": "id,icb\nAIR,60101010\nBNP,"},
        ("instruments.csv, row 3", "lets them in: BNP"),
    ),
    "moved composition": (
        {"constituents": held("OWN", AIR=1) + held("OWN", SUN, BNP=1)},
        ("constituents.csv, row 3", f"OWN from {SUN} to {FRI}"),
    ),
    "moved decision": ({"decisions": [decision("remove", "AIR", SAT, "OWN")]}, (f"AIR from {SAT} to {FRI}",)),
    "moved start level": ({"start": f"date,series,level\n{SAT},OWN,5"}, ("start.csv, row 2", f"from {SAT} to {FRI}")),
    "moved action": ({"actions": [action("dividend", "AIR", SAT, amount=1)]}, (f"applies on {NEXT_MON}",)),
    "moved removal": ({"actions": [action("delisting", "AIR", SUN)]}, (f"after the close of {FRI}",)),
    "action before a first close": (
        {"prices": PRICES + steady(THU, FRI, NEW=5), "actions": [action("split", "NEW", WED, new=2, old=1)]},
        ("actions.csv, row 2", "before their listing has a close"),
    ),
    "second start level": (
        {"start": f"date,series,level\n{MON},OWN,5\n{WED},OWN,6"},
        ("start.csv, row 3", f"OWN of {WED} (OWN starts on {MON})"),
    ),
    "series at its base value": (
        {"indices": WITH_SERIES, "start": f"date,series,level\n{MON},OWN,5"},
        ("base value: OWNN at 1000",),
    ),
    "decision for another index": ({"decisions": [decision("remove", "AIR", TUE)]}, ("index is not calculated",)),
    "decision before a first close": (
        {"prices": PRICES + steady(THU, FRI, NEW=5), "decisions": [decision("remove", "NEW", TUE, "OWN")]},
        ("decisions.csv, row 2", "no member"),
    ),
    "level decided for the start day": (
        {"decisions": [decision("close_at_level", "", MON, "OWN", "5")]},
        ("no close to calculate",),
    ),
}


@pytest.mark.parametrize("cause", CAUSES)
def test_a_cause_has_one_note_and_only_the_first_time(desk, cause):
    tables, words = CAUSES[cause]
    (note,) = notes(desk, **tables)
    assert [each for each in words if each not in note] == [], note
    assert notes(desk, **tables) == []


ORDINARY = {
    "no instruments at all": {},
    "an instrument that is not listed yet": {"instruments": "id\nAIR\nBNP\nBNP2"},
    "free floats that no index uses": {"shares": SHARES},
    "no factor at all": {"constituents": held("OWN", AIR=1, BNP=1)},
    "one tax for all": {"indices": WITH_SERIES, "withholding": "country,rate\n*,0.15"},
    "a Sunday in Tel Aviv": {
        "prices": [*steady(MON, THU, AIR=10), *steady(MON, NEXT_MON, BNP=20), {"date": SUN, "id": "AIR", "close": 11}],
        "instruments": "id,market\nAIR,XTAE\nBNP,XPAR",
    },
    "an action from before the prices": {"actions": [action("split", "AIR", "2023-06-01", new=2, old=1)]},
    "the removal of a member": {"decisions": [decision("remove", "AIR", TUE, "*")]},
}


@pytest.mark.parametrize("case", ORDINARY)
def test_what_is_ordinary_has_no_note(desk, case):
    assert notes(desk, **ORDINARY[case]) == []


def test_start_levels_that_from_overrides_are_named(desk):
    (note,) = notes(desk, "--from", TUE, start=f"date,series,level\n{MON},OWN,5")
    assert f"OWN of {MON} (OWN starts on {TUE})" in note


def test_a_composition_that_a_later_one_displaces_is_named(desk):
    supplied = held("OWN", AIR=1) + held("OWN", FRI, AIR=2) + held("OWN", SAT, BNP=1)
    assert f"OWN of {FRI} (replaced by that of {SAT})" in notes(desk, constituents=supplied)[1]


def test_without_reviews_decisions_on_reviews_and_on_other_listings_are_named(desk):
    decided = [decision("exclude", "AIR", TUE, "OWN"), decision("remove", "BNP", TUE, "OWN")]
    first, second = notes(desk, "--no-reviews", constituents=held("OWN", AIR=1), decisions=decided)
    assert "without reviews: OWN exclude AIR" in first and "no member of their index on that day: OWN remove" in second


def test_stored_rows_get_their_note_when_an_index_first_needs_them(desk):
    assert notes(desk, shares=SHARES) == []
    run = desk.run("--index", "FF", indices=definition('[weighting]\nscheme = "free_float"', "FF"))
    assert "taken as 1 in FF: BNP" in run.err


def test_a_new_id_among_a_later_days_prices_gets_a_hint(desk):
    notes(desk, instruments="id\nAIR\nBNP")
    (note,) = notes(desk, prices=steady(NEXT_MON, NEXT_MON, AIR=11, BMP=21))
    assert note.endswith("BMP (did you mean BNP?)")


def test_the_last_year_of_the_calendar_is_announced(desk):
    tables = {"indices": definition('[weighting]\nscheme = "equal"', base_date="2059-12-30")}
    assert notes(desk, "--allow-future", prices="date,id,close\n2059-12-30,AIR,1", **tables) == []
    (note,) = notes(desk, "--allow-future", prices="date,id,close\n2060-01-02,AIR,1", **tables)
    assert "ends on 2060-12-31" in note


def test_a_market_beyond_its_calendar_is_named_once_a_year(desk):
    tables = {"indices": definition('[weighting]\nscheme = "equal"', "OWN", "2051-01-03", 'calendar = "XHKG"')}
    tables["instruments"] = "id,market\nAIR,XHKG"
    (note,) = notes(desk, "--allow-future", prices="date,id,close\n2051-01-03,AIR,1", **tables)
    assert "XHKG after 2049" in note
    assert notes(desk, "--allow-future", prices="date,id,close\n2051-01-04,AIR,2", **tables) == []
