"""The demo: every shipped index on a simulated market, with a mistake that is then restated."""
