"""Time zones from the pinned tzdata package, so that a machine's own data cannot move an instant."""

from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo


@cache
def time_zone(name: str) -> ZoneInfo:
    """Use this in place of `ZoneInfo(name)`, which prefers the system's data."""
    zones = files("tzdata")
    if name not in (zones / "zones").read_text("utf-8").split():
        raise ValueError(f"{name!r} is not a time zone")
    with (zones / "zoneinfo" / name).open("rb") as data:
        return ZoneInfo.from_file(data, name)
