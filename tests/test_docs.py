"""The manual points at things that exist, and its examples run."""

import re
import subprocess
import sys

import pytest

from indexledger.cli.main import COMMANDS
from tests.support.cases import steady
from tests.support.feeds import Desk, Run, indexledger
from tests.support.shared import ROOT

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md")])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_paths_commands_and_targets_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}
    for path in re.findall(r"`((?:libs|services|tests|deploy|protos|scripts|benchmarks)/[\w./-]+)`", text):
        # The methodology's table names its tests from their own folder.
        assert (ROOT / path).exists() or (page.name == "methodology.md" and (ROOT / "tests" / path).exists()), path
    assert set(re.findall(r"(?:^|`|bin/)indexledger ([a-z]+) -", text, re.M)) <= COMMANDS.keys()
    targets = re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.M)
    assert set(re.findall(r"(?:^|`)make ([a-z-]+)(?:`|$|  )", text, re.M)) <= set(targets)


def test_the_readme_lists_every_page():
    assert set(re.findall(r"\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text())) == {
        page.name for page in ROOT.glob("docs/*.md")
    }


def test_each_rule_has_its_code_and_its_test_and_every_ruling_its_rule():
    section = (ROOT / "docs/methodology.md").read_text().split("## From rule book to code")[1].split("## Rulings")[0]
    rulings = set()
    for line in [line for line in section.splitlines() if line.startswith("| ")][1:]:
        *_, numbers, code, tests = line.strip("|").split("|")
        for folder, cell in (("libs/indexledger", code), ("tests", tests)):
            assert all((ROOT / folder / path.strip(" `")).exists() for path in cell.split(",")), cell
        for first, last in re.findall(r"(\d+)-?(\d*)", numbers):
            rulings.update(range(int(first), int(last or first) + 1))
    assert rulings == set(range(1, 44))


def test_the_designers_examples_run(tmp_path):
    smallest, capped, change = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/index-designer.md").read_text(), re.S)
    ids = [f"L{number:02}" for number in range(35)]
    run = Desk(tmp_path).run(
        *("--from", "2024-01-02"),
        indices=[smallest, capped + change],
        prices=steady("2024-01-02", "2024-09-20", **dict.fromkeys(ids, 10)),
        shares=[{"date": "2024-01-02", "id": id, "shares": 2**number} for number, id in enumerate(ids)],
    )
    assert {series for _, series in run.levels} == {"MYEW", "TOP30", "TOP30D"}
    for day, count, cap in (("2024-01-02", 30, "0.1"), ("2024-09-20", 25, "0.08")):
        weights = run.composition("TOP30", day, "weight")
        assert (len(weights), float(max(weights.values()))) == (count, float(cap))


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)[1]


@pytest.fixture
def template(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert indexledger("init", "myfeed").status == 0
    return tmp_path / "myfeed"


def test_the_decisions_and_ticks_shown_run_on_the_template(template, tmp_path):
    (template / "decisions.csv").write_text(example("decisions.md", "csv"))
    (template / "ticks.csv").write_text(example("live.md", "csv"))
    run = Run(template, tmp_path / "store", tmp_path / "out", "--index", "MYEW")
    assert run.status == 0, run.err
    assert set(run.composition("MYEW", "2024-03-15", "weight")) == {"SIM1", "SIM2", "SIM4", "SIM5"}
    assert ("2024-05-02", "SIM1") in {(row["date"], row["id"]) for row in run.rows("divisors")}
    assert {row["time"][:10] for row in run.rows("intraday")} == {"2024-03-12"}


def test_the_notice_shown_is_applied(template):
    template = template.rename("isofeed")
    instruments = template / "instruments.csv"
    instruments.write_text(instruments.read_text().replace("Simulated 1,,", "Simulated 1,FR0000000010,"))
    (template / "notices").mkdir()
    (template / "notices/dividend.txt").write_text(example("notices.md", "mt564"))
    commands = ([sys.executable, "-m", *line.split()] for line in example("notices.md", "sh").splitlines())
    _, listed, held, shown = (subprocess.check_output(command, text=True) for command in commands)
    assert "applied" in listed and "EV1" not in held and shown == example("notices.md", "mt564")


def test_the_operator_s_refusal_is_what_run_prints(template):
    command, *printed = example("operator.md", "console").splitlines()
    assert indexledger(*command.split()[2:]).status == 0
    actions = template / "actions.csv"
    actions.write_text(actions.read_text().replace(",3.5,", ",4,"))
    refused = indexledger(*command.split()[2:])
    assert refused.status == 2
    assert set(printed) - {"  ..."} <= set(refused.err.splitlines())
