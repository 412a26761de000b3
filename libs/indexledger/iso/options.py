"""What the options of a notice give a holder: cash, and securities."""

from indexledger.iso.model import INDICATIVE, UNKNOWN, Block, Held, Money, Ratio, named, single, usable
from indexledger.methodology.model.numbers import ZERO

_NO_PROCEEDS = ("NOAC", "LAPS", "SLLE", "BUYA", "OVER", "CONN", "CONY", "ABST", "QINV", "NOQU")


def on_offer(body: Block) -> list[Block]:
    """The options that are open and deliver something."""
    options = [option for option in body.within("CAOPTN") if option.code("OSTA") not in ("CANC", "INTV")]
    return [option for option in options if option.code("CAOP") not in _NO_PROCEEDS]


def main_option(options: list[Block]) -> Block:
    """What a holder gets who makes no choice between these."""
    chosen = [option for option in options if option.code("DFLT") == "Y"] or options
    if len(chosen) > 1:
        raise Held("it has several options, and no one default")
    if not chosen:
        raise Held("it has no option with terms (CAOPTN)")
    return chosen[0]


def credits(option: Block) -> list[Block]:
    """The movements of securities to the holder. Before 2010 their terms stood in the option itself."""
    moves = [move for move in option.within("SECMOVE") if move.code("CRDB") != "DEBT"]
    own = Block(values=option.values)
    if not (own.everywhere("ADEX") or own.everywhere("NEWO")):
        return moves
    return moves if len(moves) > 1 else [Block(values={**own.values, **(moves[0].values if moves else {})})]


def credit(option: Block) -> Block:
    moves = credits(option)
    if len(moves) > 1:
        raise Held("it delivers more than one security")
    if not moves:
        raise Held("it lacks a ratio (ADEX or NEWO)")
    return moves[0]


def delivered(move: Block) -> tuple[Ratio, bool]:
    """Securities received for securities held, and whether those held are given up in exchange."""
    if move.everywhere("ADSR"):
        raise Held("it adds further securities to those subscribed (ADSR)")
    additional, exchanged = move.stated("ADEX", Ratio), move.stated("NEWO", Ratio)
    if additional and exchanged:
        raise Held("it has both an additional (ADEX) and a new-for-old (NEWO) ratio")
    if not (ratio := additional or exchanged):
        raise Held("it lacks a ratio (ADEX or NEWO)")
    return ratio, exchanged is not None


def without_open_rates(offered: list[Block]) -> list[Block]:
    """Beside a default with a firm rate, an option whose rate is still to be fixed does not count."""
    firm = [option for option in offered if not {UNKNOWN, INDICATIVE}.intersection(option.everywhere("GRSS"))]
    defaults = [option for option in offered if option.code("DFLT") == "Y"]
    return firm if defaults and all(option in firm and gross(option) for option in defaults) else offered


def gross(option: Block) -> Money | None:
    """The rate before tax. A rate in parts, by tax class or over several movements, is their sum."""
    own = _total(option)
    moves = [rate for move in option.within("CASHMOVE") if move.code("CRDB") != "DEBT" and (rate := _total(move))]
    if len(moves) > 1 and not own:
        if len({rate.part for rate in moves} - {""}) < len(moves):
            raise Held(f"{named('GRSS')} is in several movements, which may be parts or repeats")
        own = _sum(moves)
    stated = [own, moves[0] if len(moves) == 1 else None]
    return single("GRSS", Money, [rate._replace(part="") for rate in stated if rate])


def _total(block: Block) -> Money | None:
    rates = [usable("GRSS", Money, value) for value in block.values.get("GRSS", ())]
    whole = single("GRSS", Money, [rate for rate in rates if not rate.part])
    if whole or not rates:
        return whole
    if len({rate.part for rate in rates}) < len(rates):
        raise Held(f"{named('GRSS')} is given twice for one tax class")
    return _sum(rates)


def _sum(rates: list[Money]) -> Money:
    if any(rate.part == "PAPU" for rate in rates):
        raise Held(f"{named('GRSS')} is given for partly paid shares (PAPU)")
    if len({rate.currency for rate in rates}) > 1:
        raise Held(f"{named('GRSS')} has parts in different currencies")
    return Money(sum((rate.amount for rate in rates), ZERO), rates[0].currency, " ".join(rate.part for rate in rates))
