"""The checks before publication. They warn of a day's doubtful inputs or hold the day, and change no result."""
