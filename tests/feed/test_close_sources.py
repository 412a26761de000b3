from datetime import date

import pytest

from indexledger.feed.close_sources import close_sources
from indexledger.feed.options import NO_OPTIONS, ReadOptions
from tests.feed.feeds import CLEAN, write

pytestmark = pytest.mark.usefixtures("either_way")


def test_each_close_is_found_and_one_that_is_absent_is_left_out(tmp_path):
    wanted = [(date(2024, 1, 15), "BBB"), (date(2024, 2, 1), "AAA"), (date(2024, 2, 1), "BBB"), (date(2024, 1, 2), "Z")]
    assert close_sources(write(tmp_path, CLEAN), NO_OPTIONS, wanted) == {
        wanted[0]: ("prices.csv", 6),
        wanted[1]: ("prices.csv", 7),
    }


def test_other_layouts_options_and_aliases(tmp_path):
    files = {
        "instruments.csv": "id,aliases\nA,A.PA\n",
        "prices/wide.csv": "Simulated\n\nDate,B,C\n01/02/2024,1,2\n02/02/2024,3,4\n",
        "prices/A.PA.csv": "Date,Close\n2024-01-31,5\n2024-02-01,6\n",
        "prices/damaged.csv": "",
    }
    wanted = [(date(2024, 2, 1), "A"), (date(2024, 2, 1), "C")]
    assert close_sources(write(tmp_path, files), ReadOptions(dates="dmy"), wanted) == {
        wanted[0]: ("prices/A.PA.csv", 3),
        wanted[1]: ("prices/wide.csv", 4),
    }
