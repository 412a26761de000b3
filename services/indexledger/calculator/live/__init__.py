"""The calculator's live side: levels during the day, and the schedule that runs one session after another."""
