"""The limits on a definition as the journal holds it, in JSON. It may have come from a file or from a topic."""

from collections.abc import Iterator
from decimal import Decimal

from pydantic import ValidationError

from indexledger.definitions.toml_text import BadText, refuse_json_beyond_limits
from indexledger.feed import rules
from indexledger.methodology.model.catalogue import parse


def limits_exceeded(json: str) -> list[str]:
    """The cause for each limit. Other mistakes are left to reference data, which names their fields."""
    try:
        refuse_json_beyond_limits(json)
        definition = parse(json)
    except BadText as error:
        return [error.cause]
    except ValidationError:
        return []
    return [
        f"{path.lstrip('.')}: {cause}"
        for path, number in _numbers(definition.model_dump(), "")
        for cause in (rules.LEVEL if path.endswith(".base_value") else rules.NUMBER).broken_by([number]).values()
    ]


def _numbers(value: object, path: str) -> Iterator[tuple[str, Decimal]]:
    if isinstance(value, dict):
        for name, each in value.items():
            yield from _numbers(each, f"{path}.{name}")
    elif isinstance(value, tuple | list):
        for number, each in enumerate(value, 1):
            yield from _numbers(each, f"{path}[{number}]")
    elif isinstance(value, Decimal | int):
        yield path, Decimal(value)
