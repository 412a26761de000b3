import pytest

from tests.feed.feeds import accepted, places

SHARES = "date,id,shares\n2024-01-02,AAA,1\n2024-01-03,{},2\n"


@pytest.mark.parametrize("spelling", ["aaa", "AAA.", "\uff21\uff21\uff21"])
def test_two_spellings_of_an_id_in_a_file_alone(tmp_path, spelling):
    notes = accepted(tmp_path, {"shares.csv": SHARES.format(spelling)}).notes
    assert places(notes) == [("shares.csv", 3, "id")]
    assert "is nearly 'AAA'" in notes[0].cause


def test_a_code_that_is_nearly_a_definitions(tmp_path):
    (note,) = accepted(tmp_path, {"start.csv": "date,series,level\n2024-01-02,PX1.,1000\n"}).notes
    assert "'PX1.' is nearly 'PX1'" in note.cause


def test_instruments_may_list_both(tmp_path):
    assert accepted(tmp_path, {"instruments.csv": "id\nAAA\nAAa\n", "shares.csv": SHARES.format("AAa")}).notes == ()
