"""Corporate actions: their types, their calendar, and what they do to prices and compositions."""
