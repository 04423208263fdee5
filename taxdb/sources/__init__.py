"""Other models' output, and surveys, as unit tables."""

from typing import TYPE_CHECKING

from taxdb.support.lazy import lazy_names

if TYPE_CHECKING:
    from taxdb.sources.euromod import from_euromod
    from taxdb.sources.euromod_input import to_euromod
    from taxdb.sources.frs import from_frs
    from taxdb.sources.levels import from_levels
    from taxdb.sources.simpaths import convert_policy_schedule
    from taxdb.sources.tax_calculator import from_taxcalc

__getattr__ = lazy_names(
    __name__,
    {
        "convert_policy_schedule": "taxdb.sources.simpaths",
        "from_euromod": "taxdb.sources.euromod",
        "from_frs": "taxdb.sources.frs",
        "from_levels": "taxdb.sources.levels",
        "from_taxcalc": "taxdb.sources.tax_calculator",
        "to_euromod": "taxdb.sources.euromod_input",
    },
)
__all__ = ["convert_policy_schedule", "from_euromod", "from_frs", "from_levels", "from_taxcalc", "to_euromod"]
