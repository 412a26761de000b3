"""Calculation version 1, that of release 0.1.0. It is today's, so it differs in nothing."""

from indexledger.methodology.versions.version import Version

VERSION = Version(
    number=1,
    faults={},
    other_rules=(),
    wording={},
)
