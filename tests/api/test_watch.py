"""The table of `indexledger watch`, as corrections come down the stream."""

import datetime as dt
from decimal import Decimal
from itertools import count

import pytest
from rich.console import Console

from indexledger.client import Level
from indexledger.display.level_board import LevelBoard
from tests.support.ledgers import day


@pytest.fixture
def shown(story):
    """IX closed at 160 on the 11th and at 200 on the 12th. It gives the status, level and change after an update."""
    board, sequences, console = LevelBoard(story, ["IX"], False), count(100), Console(width=80)
    board.load()

    def shown(date, status, level=None):
        time = dt.datetime.combine(day(date), dt.time(9), dt.UTC) if status == "live" else None
        figures = {"date": day(date), "time": time, "status": status, "level": level and Decimal(level)}
        board.take(Level(sequence=next(sequences), series="IX", index="IX", family="F", **figures))
        with console.capture() as screen:
            console.print(board.table(80))
        (row,) = (line.split() for line in screen.get().splitlines() if line.split()[:1] == ["IX"])
        return [cell for cell in row[1:] if ":" not in cell]

    return shown


def test_the_change_follows_a_restatement_of_the_previous_close(shown):
    assert shown(13, "live", "220.00") == ["live", "220.00", "+10.00%"]
    assert shown(11, "restated", "100.00") == ["live", "220.00", "+10.00%"]
    assert shown(12, "restated", "176.00") == ["live", "220.00", "+25.00%"]


def test_a_withdrawn_close_leaves_the_table_and_counts_for_no_change(shown):
    assert shown(12, "withdrawn") == ["withdrawn"]
    assert shown(13, "closing", "168.00") == ["closing", "168.00", "+5.00%"]


def test_a_level_chained_from_a_withdrawn_close_leaves_too(shown):
    shown(13, "live", "220.00")
    assert shown(12, "withdrawn") == ["withdrawn"]
    assert shown(11, "restated", "176.00") == ["restated", "176.00", "+10.00%"]
