"""Two simulated weeks of one index, with every kind of series, action, price and decision that moves a level."""

from tests.support.cases import FRI, MON, THU, TUE, WED, action, decision, definition, held
from tests.support.feeds import grid, indexledger

MON2, TUE2, WED2 = "2024-01-15", "2024-01-16", "2024-01-17"
OPTIONS = ("--no-reviews", "--index", "OWN")
RULES = """
[weighting]
scheme = "equal"
[actions]
rights_new_shares_below = 0.4
[[series]]
code = "OWNN"
name = "OWNN"
kind = "net"
[[series]]
code = "OWNG"
name = "OWNG"
kind = "gross"
[[series]]
code = "OWND"
name = "OWND"
kind = "decrement"
follows = "net"
rate = 0.05
"""
# U is quoted in dollars and L in pence. N is spun off from C, and X takes T over.
PRICES = f"""
    date   A    B    C    U   L    T  N  X
    {MON}  10   30   50   20  400  8  -  16
    {TUE}  11   31   51   21  410  8  -  16
    {WED}  12   -    52   22  405  9  -  17
    {THU}  11.5 10.5 45   21  407  9  -  17
    {FRI}  11   10.7 46   -   409  9  13 18
    {MON2} 10.5 10.9 47   23  380  9  14 18
    {TUE2} 10.8 9    47.5 24  385  -  14 19
    {WED2} 10.9 9.1  48   25  390  -  15 19
"""


def tables(dividend="0.5"):
    return {
        "indices": definition(RULES, head='family = "own"'),
        "prices": grid(PRICES),
        "instruments": "id,currency,country,market\nU,USD,US,XNYS\nL,GBX,GB,XLON",
        "fx": f"date,currency,rate,ecb_rate\n{MON},USD,1.1,1.09\n{WED},USD,1.12,1.13\n{MON},GBP,0.86,0.87",
        "withholding": "country,rate\n*,0.25\nUS,0.3",
        "constituents": held("OWN", A=(100, 0.5, 0.8), B=100, C=70, U=30, L=200, T=(90, 0.7)),
        "actions": [
            action("dividend", "A", TUE, amount=dividend),
            action("split", "B", WED, new=3, old=1),
            action("dividend", "U", THU, amount="0.4"),
            action("spin_off", "C", THU, other_id="N", new=1, old=2, price=12, qualifies="yes"),
            action("special_dividend", "A", FRI, amount=1, currency="USD"),
            action("takeover", "T", FRI, other_id="X", new=1, old=2, amount="0.3", qualifies="yes"),
            action("scrip_dividend", "C", MON2, new=1, old=30),
            action("rights", "L", MON2, new=1, old=4, price=300),
            action("bonus", "B", TUE2, new=1, old=5),
            action("tender", "A", TUE2, percent=20, price=15),
            action("delisting", "U", TUE2, price=20),
        ],
        "decisions": [
            decision("set_price", "A", WED, "*", "11.9"),
            decision("close_at_level", "", THU, "OWN", "1001"),
            decision("treat_as", "B", TUE2, "OWN", "dividend"),
            decision("remove", "N", TUE2, "OWN", "0"),
        ],
    }


def verified(store):
    """The report on a store that must pass."""
    status, out, err = indexledger("verify", "--store", store)
    assert (status, err) == (0, ""), out
    return out


def differences(store):
    """The differences in a store that must fail."""
    status, out, err = indexledger("verify", "--store", store)
    assert (status, err) == (1, ""), out
    return [line.strip() for line in out.partition("VERIFICATION FAILED")[2].splitlines()[1:]]


def counts(report):
    lines = (line.split(maxsplit=1) for line in report.splitlines() if line.startswith(" "))
    return {what: int(count.replace(",", "")) for count, what in lines}
