"""Levels during the day: the publication chapter of each rule book, and rulings 35 and 36."""
