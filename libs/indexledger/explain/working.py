"""A cause that the ledger records, with its numbers put into its formula."""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from decimal import Context, Decimal

from msgspec import Struct

from indexledger.methodology.model.events import Cause, Figure
from indexledger.methodology.model.numbers import official, plain

# "x" is the sign for times.
_NAME = re.compile(r"\b(?!x\b)[A-Za-z]\w*'?")
_OPERATORS: dict[type, Callable[[Decimal, Decimal], Decimal]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_SHOWN = Context(prec=12)


class Working(Struct, frozen=True):
    """A Cause. `notes` are the words of its formula; `lines` its equations, as "name = formula = numbers = result"."""

    kind: str
    reference: str
    id: str
    rule: str
    formula: str
    figures: tuple[Figure, ...]
    notes: tuple[str, ...]
    lines: tuple[str, ...]


def shown(value: Decimal) -> str:
    """The number to 12 significant digits, or rounded to a whole number if that is longer."""
    return plain(_SHOWN.plus(value) if abs(value) < 10**_SHOWN.prec else value.to_integral_value())


def figures_of(cause: Cause) -> dict[str, Decimal]:
    return {figure.name: figure.value for figure in cause.figures}


def working(cause: Cause, *more: str) -> Working:
    """`more` are further equations that use the cause's figures. A cause without figures gets no lines."""
    parts, figures = [part for part in (*cause.formula.split("; "), *more) if part], figures_of(cause)
    notes = tuple(part for part in parts if " = " not in part)
    lines = tuple(worked(part, figures) for part in parts if " = " in part and figures)
    return Working(cause.kind, cause.reference, cause.id, cause.rule, cause.formula, cause.figures, notes, lines)


@official
def worked(equation: str, figures: Mapping[str, Decimal]) -> str:
    """The equation with its numbers and its result. A result that the ledger records is not calculated again."""
    name, formula = equation.split(" = ", 1)
    if not figures.keys() >= set(_NAME.findall(formula)):
        return equation
    result = figures[name] if name in figures else _evaluate(formula, figures)
    numbers = _NAME.sub(lambda found: shown(figures[found[0]]), formula)
    return " = ".join(dict.fromkeys((name, formula, numbers, shown(result))))


def _evaluate(formula: str, figures: Mapping[str, Decimal]) -> Decimal:
    def value(node: ast.expr) -> Decimal:
        match node:
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](value(left), value(right))
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.Name(name):
                return figures[name.replace("__", "'")]
        return Decimal(ast.unparse(node))

    return value(ast.parse(formula.replace("'", "__").replace(" x ", " * "), mode="eval").body)
