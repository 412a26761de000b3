"""The seeded simulation. `python -m tests.faults.simulation --seed N` runs any seed again."""

from collections import Counter
from itertools import pairwise, zip_longest

import pytest

from indexledger.host.service_names import SERVICES
from tests.faults import script
from tests.faults.garbage import INPUTS
from tests.faults.sabotage import SAFEGUARDS, replacing
from tests.faults.simulation import simulate
from tests.faults.world import AFTER_COMMIT, BEFORE_COMMIT, BETWEEN_FETCHES, undisturbed


@pytest.fixture(scope="module")
def with_session():
    return undisturbed(script.small(), lean=True)


@pytest.fixture(scope="module")
def expected():
    return undisturbed(script.small()[:-1], lean=True)


def test_the_history_has_what_it_is_meant_to(with_session):
    outcome = with_session.outcome
    statuses = {series: Counter(status for _, _, status, _ in each) for series, each in outcome.official.items()}
    # 8 February to 19 March 2024, of which one day is restated.
    assert statuses == {series: {"closing": 29, "restated": 1} for series in ("ALPHA", "ALPHAGR", "READER", "LATE")}
    assert (outcome.intraday.keys(), outcome.differences(outcome)) == (statuses.keys(), [])


def test_each_step_that_is_called_a_close_publishes_a_level(expected):
    """The chaos run waits for that."""
    backwards = [sum(counts) for counts in zip_longest(*map(reversed, expected.published.values()), fillvalue=0)]
    new = [after - before for before, after in pairwise([0, *reversed(backwards)])]
    silent = [step.name for step, count in zip(expected.steps, new, strict=True) if not count]
    assert "rest-of-the-day" in silent and not [name for name in silent if name.startswith("close-")]


def test_no_fault_changes_what_comes_out(with_session):
    met = Counter()
    for seed in range(1, 7):
        differences, faults = simulate(with_session, seed)
        assert differences == [], f"seed {seed}"
        met += faults
    assert met.keys() == {
        *(f"crash of {name}" for name in SERVICES),
        *(f"crash {moment}" for moment in (BEFORE_COMMIT, AFTER_COMMIT, BETWEEN_FETCHES)),
        *(f"freeze {moment}" for moment in (BEFORE_COMMIT, AFTER_COMMIT)),
        *(f"garbage on {topic}" for topic in INPUTS),
        *(f"{way} snapshot" for way in ("lost", "stale", "damaged")),
        *("fenced on waking", "repeated record", "repeated step", "divided", "merged"),
    }


@pytest.mark.parametrize(
    ("safeguard", "sign"),
    [
        ("fencing", "is doubled"),
        ("input-deduplication", "head_hash is"),
        ("output-deduplication", "not each there once"),
        ("holds", "was held"),
    ],
)
def test_it_fails_without(expected, safeguard, sign):
    assert any(sign in each for seed in range(4, 9) for each in simulate(expected, seed, safeguard)[0])


def test_it_finds_each_level_that_goes_out_on_a_held_day(expected):
    with replacing(SAFEGUARDS["holds"]):
        found = undisturbed(expected.steps, lean=True).outcome.faults
    assert "the level of ALPHA for 2024-03-07 went out while 2024-03-07 was held" in found
    assert "the level of READER for 2024-03-11 went out while 2024-03-07 was held" in found
    assert "the level of LATE for 2024-03-12 went out while 2024-03-12 was held" in found


def test_a_seed_gives_the_same_run_again(expected):
    assert simulate(expected, 5) == simulate(expected, 5)
