import datetime as dt
import zoneinfo
from importlib.resources import files

import pytest

from indexledger.methodology.intraday.hours import instant
from indexledger.methodology.model.time_zones import time_zone


def test_a_machines_own_time_zone_data_is_not_used(tmp_path):
    (tmp_path / "Europe").mkdir()
    (tmp_path / "Europe/Paris").write_bytes((files("tzdata") / "zoneinfo/Asia/Tokyo").read_bytes())
    zoneinfo.reset_tzpath([tmp_path])
    zoneinfo.ZoneInfo.clear_cache()
    time_zone.cache_clear()
    try:
        assert zoneinfo.ZoneInfo("Europe/Paris").utcoffset(dt.datetime(2024, 3, 12)) == dt.timedelta(hours=9)
        assert instant(dt.date(2024, 3, 12), dt.time(9)) == 1_710_230_400 * 10**9
    finally:
        zoneinfo.reset_tzpath()
        zoneinfo.ZoneInfo.clear_cache()


@pytest.mark.parametrize("name", ["Europe/Nowhere", "Europe", "../zones"])
def test_an_unknown_zone_is_refused(name):
    with pytest.raises(ValueError, match="is not a time zone"):
        time_zone(name)
