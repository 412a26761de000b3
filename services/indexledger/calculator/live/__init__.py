"""The calculator's other half: levels during the day, and the clock that runs one day after another."""
