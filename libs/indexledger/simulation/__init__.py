"""A seeded, simulated market of invented companies, written as a feed."""

from indexledger.simulation.market import write_market

__all__ = ["write_market"]
