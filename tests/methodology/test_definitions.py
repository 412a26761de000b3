"""The shipped definitions, and those that users write."""

import datetime as dt
import re
from fractions import Fraction as F

import pytest

from indexledger.definitions.loader import shipped_definitions
from indexledger.methodology.model.catalogue import Catalogue
from tests.support.cases import ANNUAL_EFFECTIVE, EFFECTIVE, FRI, MON, TUE, WED, close_to, definition, held, steady
from tests.support.shared import shared

CATALOGUE = Catalogue(shipped_definitions())
SERIES = {series.code: (index, series) for (index,) in CATALOGUE.versions.values() for series in index.all_series}
EQUAL = '[weighting]\nscheme = "equal"\n'


def test_sixteen_indices_and_fifty_six_series_each_found_by_any_of_its_codes():
    assert (len(CATALOGUE.versions), len(SERIES), CATALOGUE.mistakes()) == (16, 56, [])
    for code, (index, series) in SERIES.items():
        for name in series.codes:
            assert CATALOGUE.find(name) == CATALOGUE.find(name.lower()) == (index.code, code)


def test_the_reference_data_is_that_of_the_rule_books():
    books = "".join(path.read_text() for path in shared("rulebooks").glob("*.txt"))
    rows = [line.split("\t") for line in books.splitlines() if re.search(r"\t[A-Z]{2}\d{10}\t", line)]
    assert len(rows) == 56
    for name, isin, code, bloomberg, reuters, base_date, base_value, _ in rows:
        index, series = SERIES[code]
        assert series.name.lower() == name.replace("®", "").lower()
        assert (series.isin, series.bloomberg, series.reuters) == ("" if code == "FRENV" else isin, bloomberg, reuters)
        assert (index.base_date, index.base_value) == (
            dt.datetime.strptime(base_date, "%d-%m-%y").date(),
            int(base_value),
        )
        assert series.kind == {"NR": "net", "GR": "gross", "5%": "decrement", "4%": "decrement"}.get(name[-2:], "price")


def test_each_index_carries_its_esg_disclosure():
    disclosures = {code: index.disclosure for code, (index,) in CATALOGUE.versions.items()}
    assert {each.administrator for each in disclosures.values()} == {"Euronext Paris"}
    assert sum(each.esg_factors for each in disclosures.values()) == 7
    assert {code for code, each in disclosures.items() if each.social and "Vigeo" in each.data_providers} == {
        "WESGP",
        "EESGP",
        "FESGP",
    }


def test_the_thirty_largest_with_a_cap_and_a_decrement_need_no_python(desk):
    rules = """
        [select]
        count = 30
        [weighting]
        scheme = "free_float"
        cap = 0.10
        [[series]]
        code = "OWND"
        name = "Own, less 3.5%"
        kind = "decrement"
        follows = "gross"
        rate = 0.035
    """
    shares = {f"L{n:02}": 10**6 if n == 0 else 1000 if n < 30 else 999 for n in range(35)}
    run = desk.run(
        indices=definition(rules),
        prices=steady(MON, TUE, **dict.fromkeys(shares, 10)),
        shares=[{"date": MON, "id": id, "shares": count} for id, count in shares.items()],
    )
    assert run.composition("OWN", column="weight") == close_to(
        {id: 0.1 if id == "L00" else F(9, 290) for id in list(shares)[:30]}
    )
    assert run.series("OWND") == close_to([1000, 1000 - F(35, 365)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            definition('[weighting]\nscheme = "equl"'),
            "weighting.scheme: Input should be 'equal', 'free_float', 'market_cap', 'price' or 'data'",
        ),
        (definition(EQUAL + "[select]\ncuont = 3"), "select.cuont: no such field here; did you mean `count`?"),
        (
            definition('[weighting]\nscheme = "free_float"\ncap = 15'),
            "weighting.cap: Input should be less than or equal to 1",
        ),
        (definition(EQUAL + "[select]\ncount = 3\nbuffer = [4, 5]"), "select: `buffer` is"),
        (
            definition(EQUAL + '[[series]]\ncode = "D"\nname = "D"\nkind = "decrement"'),
            "series[1]: a decrement series needs",
        ),
        (definition(EQUAL + '[[series]]\ncode = "PX1GR"\nname = "D"\nkind = "gross"'), "series: PX1GR is a series of"),
        (definition(EQUAL + '[[universe]]\nindex = "NOPE"'), "there is no index NOPE"),
        (definition(EQUAL + '[select]\nbelow = "CACS"'), "family: must be cac"),
        (definition(EQUAL, head='like = "NOPE"'), "like: NOPE is neither"),
        (definition(EQUAL + "[[changes]]\nselect.count = 3"), "changes[1].from: needs a date"),
        (definition(EQUAL + f"[[changes]]\nfrom = {TUE}\nbase_value = 3"), "changes[1].base_value: cannot change"),
        (
            definition(EQUAL + f"[[changes]]\nfrom = {TUE}\nselect.count = 0"),
            "changes[1]: select.count: Input should be greater",
        ),
        (definition(""), "weighting: Field required"),
        ('code = "OWN', "not valid TOML"),
    ],
)
def test_a_mistake_is_named_by_file_and_field(desk, text, message):
    err = desk.run(indices=text, prices=steady(MON, TUE, A=10), status=2).err
    assert re.search(rf"^(indices/0|PX1)\.toml: {re.escape(message)}", err, re.M), err


def test_indices_that_read_each_other_are_refused(desk):
    circle = [definition(EQUAL + f'[[universe]]\nindex = "{other}"', code) for code, other in ("AB", "BA")]
    assert "read each other in a circle" in desk.run(indices=circle, prices=steady(MON, TUE, X=10), status=2).err


def test_a_definition_changes_from_a_date_without_touching_closed_days(desk):
    shares = f"date,id,shares\n{MON},A,3\n{MON},B,2\n{MON},C,1"
    rules = EQUAL + "[select]\ncount = 1\n"
    desk.run(indices=definition(rules), prices=steady(MON, FRI, A=10, B=10, C=10), shares=shares)
    changes = (
        '[[changes]]\nfrom = 2024-02-01\nselect.count = 2\n[[changes]]\nfrom = 2024-08-01\nunset = ["select.count"]'
    )
    run = desk.run(indices=definition(rules + changes), prices=steady(ANNUAL_EFFECTIVE, ANNUAL_EFFECTIVE, A=10))
    assert ["".join(run.composition("OWN", day)) for day in (MON, EFFECTIVE, ANNUAL_EFFECTIVE)] == ["A", "AB", "ABC"]


def test_an_index_can_be_ended_while_the_others_go_on(desk):
    desk.run(indices=[definition(EQUAL), definition(EQUAL, "OTHER")], prices=steady(MON, TUE, A=10))
    run = desk.run(indices=definition(EQUAL, head=f"ends = {WED}"), prices=steady(WED, FRI, A=10))
    assert (len(run.series("OWN")), len(run.series("OTHER"))) == (3, 5)
    assert run.composition("OWN", WED) == {"A": 100_000_000}


def test_a_users_copy_of_a_shipped_definition_stands_in_later_runs(desk):
    own = definition("", "PX1", head='like = "PX1"\nfamily = "cac"')
    desk.run("--no-reviews", indices=own, prices=steady(MON, TUE, A=10), constituents=held("PX1", A=1))
    assert {series for _, series in desk.run("--no-reviews", prices=steady(WED, WED, A=10)).levels} == {"PX1"}
