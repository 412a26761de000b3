"""Recorded and simulated trading sessions, played through the calculator's live engine."""
