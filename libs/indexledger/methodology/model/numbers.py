"""Official arithmetic: 34-digit decimals, whatever context the caller has set."""

from collections.abc import Callable
from decimal import ROUND_HALF_EVEN, ROUND_HALF_UP, Context, Decimal, localcontext
from functools import wraps
from typing import ParamSpec, TypeVar

OFFICIAL = Context(prec=34, rounding=ROUND_HALF_EVEN)
ZERO = Decimal(0)
ONE = Decimal(1)
_HALF_UP = Context(prec=OFFICIAL.prec, rounding=ROUND_HALF_UP)
_CENT = Decimal("0.01")
# Far above the rounding errors of 34 digits, and far below a cent of any level.
_TOLERANCE = Decimal("1e-15")

# A numerator and a positive denominator. Unlike a Fraction it is not reduced at each step, which is slow.
Ratio = tuple[int, int]
P = ParamSpec("P")
T = TypeVar("T")


def official(function: Callable[P, T]) -> Callable[P, T]:
    """Run a function, but not a generator, in the official context."""

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        with localcontext(OFFICIAL):
            return function(*args, **kwargs)

    return wrapper


def published(level: Decimal) -> Decimal:
    """Ruling 4: a published level has two decimals, rounded half up."""
    return _HALF_UP.quantize(level, _CENT)


def agree(one: Decimal, other: Decimal) -> bool:
    """Whether two results differ by no more than rounding can explain. For invariants, never for a rule's threshold."""
    return one == other or abs(one - other) <= _TOLERANCE * abs(other)


def basis_points(level: Decimal, reference: Decimal) -> Decimal:
    return (level / reference - 1) * 10_000


def round_to(value: Decimal, step: Decimal) -> Decimal:
    """Ruling 4: the nearest multiple of `step`, half up."""
    return (value / step).to_integral_value(ROUND_HALF_UP) * step


def plain(value: Decimal) -> str:
    """The one spelling of a number: no exponent and no trailing zeros."""
    # str() is four times as fast as format(), so format() is kept for numbers with an exponent.
    if "E" in (text := str(value)) or "e" in text:
        text = f"{value:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
