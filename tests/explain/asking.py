import json
from decimal import Decimal

from tests.support.feeds import indexledger

OF_THE_SERIES = ("fee", "decision", "restatement", "conversion", "financing", "reset", "floor")


def text(run, *words):
    status, out, err = indexledger("explain", *words, "--store", run.store)
    assert status == 0, err
    return " ".join(out.split())


def data(run, *words):
    return json.loads(text(run, *words, "--json"))


def effects(points):
    return {name: Decimal(value) for name, value in points.items() if Decimal(value) and name != "total"}


def moved(run, *words):
    """The effects that are not zero, by company; under "", those on the series as a whole. They must add up."""
    answer = data(run, "level", *words)
    found = {each["id"]: effects(each["points"]) for each in answer["contributions"]}
    whole = effects({name: answer["points"][name] for name in OF_THE_SERIES})
    move = Decimal(answer["unrounded"]) - Decimal(answer["previous_unrounded"])
    assert sum(value for each in (*found.values(), whole) for value in each.values()) == move
    assert sum(effects(answer["points"]).values()) == move == Decimal(answer["points"]["total"])
    found[""] = whole
    return {
        f"{id} {name}".strip(): round(float(value), 9) for id, each in found.items() for name, value in each.items()
    }
