"""Static models that can be called: a unit table in, its taxes and benefits out."""

from typing import TYPE_CHECKING

from taxdb.support.lazy import lazy_names

if TYPE_CHECKING:
    from taxdb.calculators.base import Calculator
    from taxdb.calculators.building import build
    from taxdb.calculators.loading import load_calculator

__getattr__ = lazy_names(
    __name__,
    {
        "Calculator": "taxdb.calculators.base",
        "build": "taxdb.calculators.building",
        "load_calculator": "taxdb.calculators.loading",
    },
)
__all__ = ["Calculator", "build", "load_calculator"]
