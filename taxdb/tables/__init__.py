"""The unit table, and the one reader and writer of users' files."""

from typing import TYPE_CHECKING

from taxdb.support.lazy import lazy_names
from taxdb.tables.options import ReadOptions

if TYPE_CHECKING:
    from taxdb.tables.checks import named, numbers, refuse_rows, warn_rows
    from taxdb.tables.columns import unit_columns
    from taxdb.tables.reading import read_batches, read_table
    from taxdb.tables.units import read_unit_batches, read_units
    from taxdb.tables.writing import check_output, write_batches, write_table

_MODULES = {
    "named": "taxdb.tables.checks",
    "numbers": "taxdb.tables.checks",
    "refuse_rows": "taxdb.tables.checks",
    "warn_rows": "taxdb.tables.checks",
    "unit_columns": "taxdb.tables.columns",
    "read_batches": "taxdb.tables.reading",
    "read_table": "taxdb.tables.reading",
    "read_unit_batches": "taxdb.tables.units",
    "read_units": "taxdb.tables.units",
    "check_output": "taxdb.tables.writing",
    "write_batches": "taxdb.tables.writing",
    "write_table": "taxdb.tables.writing",
}
__getattr__ = lazy_names(__name__, _MODULES)
__all__ = [
    "ReadOptions",
    "check_output",
    "named",
    "numbers",
    "read_batches",
    "read_table",
    "read_unit_batches",
    "read_units",
    "refuse_rows",
    "unit_columns",
    "warn_rows",
    "write_batches",
    "write_table",
]
