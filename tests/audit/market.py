"""A small simulated market: two families, a review, a dividend and a split, closed in two runs."""

from tests.support.cases import action, definition, trading_days

DAYS = trading_days("2024-02-12", "2024-03-22")
FIRST_RUN = "2024-03-01"
_GROSS = '[[series]]\ncode = "ONEGR"\nname = "ONEGR"\nkind = "gross"'
INDICES = [
    definition(f'[weighting]\nscheme = "equal"\n{_GROSS}', "ONE", DAYS[0], 'family = "one"'),
    definition('[weighting]\nscheme = "equal"', "TWO", DAYS[0], 'family = "two"'),
]


def tables(dividend="0.5"):
    prices = [
        {"date": day, "id": id, "close": (base + (number * step) % 7) / (2 if id == "B" and day >= "2024-02-27" else 1)}
        for number, day in enumerate(DAYS)
        for id, base, step in (("A", 20, 1), ("B", 60, 3), ("C", 35, 5))
    ]
    actions = [action("dividend", "A", "2024-02-20", amount=dividend), action("split", "B", "2024-02-27", new=2, old=1)]
    return {"prices": prices, "actions": actions, "indices": INDICES}
