"""Small invented feeds whose notices have the forms that custodians send."""

from pathlib import Path

from tests.support.case_files import check_case, each_case


@each_case(Path(__file__).with_name("cases"))
def test_case(path, tmp_path):
    check_case(path, tmp_path)
