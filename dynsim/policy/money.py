"""Moving units between years' money, and keeping one country's rules off another's people."""

from dynsim.policy.context import PolicyContext
from taxdb.arrays import Array, Columns
from taxdb.errors import InputError
from taxdb.tables.kinds import MONEY


def scaled(units: Columns, factor: float) -> dict[str, Array]:
    """The same units with all their money multiplied."""
    if factor == 1:
        return dict(units)
    return {name: values * factor if name in MONEY else values for name, values in units.items()}


def check_currency(currency: str | None, source: str, context: PolicyContext) -> None:
    if currency is not None and currency != context.currency:
        raise InputError(
            f"The currency of {source} is {currency}, and the population's is {context.currency}, so every "
            f"amount would be misread. Give the scenario a profile in {currency}, or rules in "
            f"{context.currency}."
        )
