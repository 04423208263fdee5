"""Taxes and benefits imputed from reference databases."""

from typing import TYPE_CHECKING

from taxdb.errors import DataWarning, InputError
from taxdb.support.lazy import lazy_names

if TYPE_CHECKING:
    from taxdb.database import Database
    from taxdb.estimator import DonorRegressor
    from taxdb.quality.diagnosis import Diagnosis
    from taxdb.schedule import Schedule
    from taxdb.tables import ReadOptions, read_table, read_units, unit_columns, write_table

_MODULES = {
    "Database": "taxdb.database",
    "Diagnosis": "taxdb.quality.diagnosis",
    "DonorRegressor": "taxdb.estimator",
    "unit_columns": "taxdb.tables",
    "Schedule": "taxdb.schedule",
    "ReadOptions": "taxdb.tables",
    "read_table": "taxdb.tables",
    "read_units": "taxdb.tables",
    "write_table": "taxdb.tables",
}
__getattr__ = lazy_names(__name__, _MODULES)
__all__ = [
    "DataWarning",
    "Database",
    "Diagnosis",
    "DonorRegressor",
    "InputError",
    "ReadOptions",
    "Schedule",
    "read_table",
    "read_units",
    "unit_columns",
    "write_table",
]
