"""The limits on the numbers that make a level, in a file and in a submission from a topic."""

from datetime import date
from decimal import Decimal as D

import numpy as np
import pytest

from indexledger.eventlog.messages import Submission
from indexledger.feed.folder import read_feed
from indexledger.feed.validation import check
from indexledger.methodology.model import rows
from indexledger.methodology.model.closes import Closes, Column
from tests.feed.feeds import places, read, write

DAY = date(2024, 1, 2)


def table(name, row):
    return Submission(tables=rows.Tables(**{name: (row,)}))


def closes(value):
    return Submission(listings=("A",), closes=(Closes(DAY, np.zeros(1, "<u4").tobytes(), Column.of([value], 9)),))


def composition(value):
    return table("constituents", rows.GivenComposition(DAY, "X", (rows.Constituent("A", value),)))


@pytest.mark.parametrize(
    ("name", "header", "start", "power", "submission_of"),
    [
        ("start.csv", "date,series,level", "X", 15, lambda value: table("start", rows.StartLevel(DAY, "X", value))),
        ("prices.csv", "date,id,close", "A", 15, closes),
        ("fx.csv", "date,currency,rate", "USD", 15, lambda value: table("fx", rows.Rate(DAY, "USD", value))),
        ("fx.csv", "date,currency,ecb_rate", "USD", 15, lambda value: table("fx", rows.Rate(DAY, "USD", None, value))),
        ("shares.csv", "date,id,shares", "A", 18, lambda value: table("shares", rows.Shares(DAY, "A", value))),
        ("constituents.csv", "date,index,id,shares", "X,A", 18, composition),
    ],
)
def test_both_sides_of_each_limit(tmp_path, name, header, start, power, submission_of):
    inside = ["9" * power, "9" * power + ".99", f"0.{'0' * (power - 1)}1"]
    outside = ["1" + "0" * power, f"1e{power}", "1e32", f"0.{'0' * power}9"]
    for text in inside + outside:
        in_a_file = read(tmp_path, {name: f"{header}\n{DAY},{start},{text}\n"}).problems
        from_a_topic = check(submission_of(D(text)))
        if text in inside:
            assert not in_a_file and not from_a_topic
        else:
            assert places(in_a_file) == [(name, 2, header.rpartition(",")[2])]
            limits = f"outside the limits: at least 1e-{power}, and below 1e{power}"
            assert [limits in each.cause for each in (*in_a_file, *from_a_topic)] == [True, True]


def test_a_trade_has_the_limits_of_a_close(tmp_path):
    write(tmp_path, {"ticks.csv": f"time,id,price\n2024-01-02T09:00:00,A,{10**15}\n"})
    (problem,) = read_feed(tmp_path).read_ticks().findings.problems
    assert "below 1e15" in problem.cause


def test_weights_may_have_any_scale_since_only_their_proportions_count(tmp_path):
    text = f"date,index,id,weight\n{DAY},X,A,1e30\n{DAY},X,B,1e-30\n"
    assert not read(tmp_path, {"constituents.csv": text}).problems
