"""A mistake in a definition gets one true message, from `run` and from `check`."""

import pytest

from tests.support.cases import MON, TUE, definition, held, steady
from tests.support.feeds import indexledger

EQUAL = '[weighting]\nscheme = "equal"\n'
SERIES = '[[series]]\ncode = "D"\nname = "D"\nkind = "decrement"\nfollows = "net"\n'
CHANGE = f"{EQUAL}[[changes]]\nfrom = {TUE}\n"
UNKNOWN = "no such field here;"
COPY = definition("", "COPY", head='like = "OWN"')
MISTAKES = [
    (definition(EQUAL + SERIES + "hedge = 50"), f"series[1].hedge: {UNKNOWN} the fields are code, name, "),
    (definition(EQUAL, head='colour = "blue"'), f"colour: {UNKNOWN} the fields are code, name, "),
    (definition(EQUAL + "[review]\nhour = 17"), f"review.hour: {UNKNOWN} the fields are months, "),
    (definition('[weighting]\nschem = "equal"'), f"weighting.schem: {UNKNOWN} did you mean `scheme`?"),
    (definition('[weigthing]\nscheme = "equal"'), f"weigthing: {UNKNOWN} did you mean `weighting`?"),
    (definition('scheme = "equal"'), f"scheme: {UNKNOWN} there is one under [weighting]"),
    (definition(EQUAL + "count = 3"), f"weighting.count: {UNKNOWN} there is one under [select]"),
    (
        definition(EQUAL).replace(f"base_date = {MON}", "") + f"base_date = {MON}",
        f"weighting.base_date: {UNKNOWN} there is one at the top, before the first section",
    ),
    (definition(EQUAL).replace("code =", "cod ="), f"cod: {UNKNOWN} did you mean `code`?"),
    (definition(EQUAL).replace('code = "OWN"', ""), "code: Field required"),
    (definition(EQUAL + '[select]\ncount = "3"'), "select.count: Input should be a valid integer"),
    (definition(EQUAL + '[rank]\nby = "turnover"'), "rank.by: Input should be a list, in square brackets"),
    (definition(EQUAL + '[universe]\nmarkets = ["XPAR"]'), "universe: write it as a section, under [[universe]]"),
    (definition('weighting = "equal"'), "weighting: write it as a section, under [weighting]"),
    (definition(EQUAL + 'cap_at = "every_review"'), "weighting.cap_at: there is no `cap` to apply"),
    (
        definition('like = "px1"'),
        "like: px1 is neither a shipped index nor another of this feed's; did you mean `PX1`?",
    ),
    (definition('liek = "PX1"'), f"liek: {UNKNOWN} did you mean `like`?"),
    (definition(CHANGE + "select.cuont = 3"), f"changes[1]: select.cuont: {UNKNOWN} did you mean `count`?"),
    (definition(CHANGE + 'unset = ["select.count"]'), "changes[1]: unset: select.count is not set"),
    (definition(CHANGE.replace("changes", "change")), f"change: {UNKNOWN} did you mean `changes`?"),
    (definition(EQUAL + "[select"), "not valid TOML"),
]


def said(desk, *texts):
    """The lines of `run` that name a file or an option. `check` must list the same."""
    tables = {"indices": list(texts), "prices": steady(MON, TUE, A=10), "constituents": held("OWN", A=1)}
    run = desk.run("--index", "OWN", status=2, **tables)
    checked = indexledger("check", run.feed)
    assert checked.status == 2 and "no index is called" not in run.err + checked.out + checked.err
    lines = [line for line in run.err.splitlines() if line.startswith(("indices/", "constituents", "--index"))]
    assert checked.out.partition("Problems\n")[2].partition("\n\n")[0].splitlines() == [f"  {line}" for line in lines]
    return lines


@pytest.mark.parametrize(("text", "message"), MISTAKES, ids=[message[:24] for _, message in MISTAKES])
def test_one_message_even_where_other_files_name_the_index(desk, text, message):
    [line] = said(desk, text, COPY)
    assert line.startswith(f"indices/0.toml: {message}")


def test_a_bad_code_is_not_also_a_bad_family(desk):
    [line] = said(desk, definition(EQUAL, "MY OWN"))
    assert line.startswith("indices/0.toml: code: String should match")


def test_two_that_copy_each_other_are_both_refused(desk):
    lines = said(desk, definition('like = "COPY"'), COPY)
    assert lines == [f"indices/{number}.toml: like: it leads in a circle" for number in (0, 1)]
