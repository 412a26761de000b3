"""The next calculation version, for tests that play an upgrade."""

from indexledger.methodology import versions
from indexledger.methodology.model import events
from indexledger.methodology.versions.version import Version


def next_version(monkeypatch, **differences):
    """Raise the version. `differences` say how today's differs from the new one."""
    today = events.CALCULATION_VERSION
    earlier = [each for each in versions.VERSIONS if each.number < today]
    monkeypatch.setattr(versions, "VERSIONS", (*earlier, Version(today, **differences)))
    monkeypatch.setattr(events, "CALCULATION_VERSION", today + 1)
