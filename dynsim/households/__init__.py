"""One household at a time: marginal rates as in EUROMOD, and hypothetical households as in TaxFit."""

from typing import TYPE_CHECKING

from taxdb.support.lazy import lazy_names

if TYPE_CHECKING:
    from dynsim.households.hypothetical import hypothetical_households
    from dynsim.households.kakwani import progressivity
    from dynsim.households.marginal import marginal_rates

_MODULES = {
    "hypothetical_households": "dynsim.households.hypothetical",
    "marginal_rates": "dynsim.households.marginal",
    "progressivity": "dynsim.households.kakwani",
}
__getattr__ = lazy_names(__name__, _MODULES)
__all__ = ["hypothetical_households", "marginal_rates", "progressivity"]
