"""The feed of earlier_store.gz, a store in which release 0.1.0 misread most of the notices.

To write it again, call `write_feed` and run that release with `run FEED --index MYEW --store STORE`, then gzip STORE.
"""

from tests.support import notices as n

INDEX = 'code = "MYEW"\nname = "Mine"\nbase_date = 2024-01-08\nbase_value = 1000\n[weighting]\nscheme = "equal"\n'
ISINS = {name: f"FR0000000{name}01" for name in "ABCDEFGH"}


def about(name, message):
    return message.replace(n.ALPHA.encode(), ISINS[name].encode())


NOTICES = {
    "extended": about("A", n.extended(n.xml_dividend())),
    "paid": about("B", n.xml_dividend()),
    "cancellation": about("B", n.extended(n.seev039())),
    "partial": about("C", n.offer(":22F::OFFE//PART")),
    "lapsed": about("D", n.offer(":22F::ESTA//LAPS")),
    "coded": n.coded(n.dividend(reference="EV2"), "E"),
    "two-extensions": about("F", n.extended(n.extended(n.xml_dividend()), "B")),
    "ordinary": about("G", n.dividend()),
    "unlisted": about("H", n.dividend()),
    "no-reference": n.extended(n.xml_dividend().replace(b"EV1", b"")),
}


def write_feed(folder, notices=NOTICES, isins="ABCDEFG"):
    """Eight shares at 100 on two days. The notices are for the day after."""
    for name in ("indices", "notices"):
        (folder / name).mkdir(parents=True)
    closes = "".join(f"2024-01-0{day},{name},100\n" for day in (8, 9) for name in ISINS)
    (folder / "prices.csv").write_text(f"date,id,close\n{closes}")
    (folder / "instruments.csv").write_text("id,isin\n" + "".join(f"{name},{ISINS[name]}\n" for name in isins))
    (folder / "indices/MYEW.toml").write_text(INDEX)
    for name, message in notices.items():
        (folder / "notices" / name).write_bytes(message)
