"""An amount with its currency, for the rules in which several currencies meet."""

from decimal import Decimal

from msgspec import Struct

from indexledger.methodology.model.errors import BrokenInvariant


class Money(Struct, frozen=True):
    amount: Decimal
    currency: str

    def of(self, currency: str) -> Decimal:
        """The bare number, for a price or a value that is kept in this currency."""
        if currency != self.currency:
            raise BrokenInvariant(f"an amount in {self.currency} is used as one in {currency}")
        return self.amount
