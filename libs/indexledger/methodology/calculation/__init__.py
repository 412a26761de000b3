"""Compositions, divisors and closing levels, day by day."""
