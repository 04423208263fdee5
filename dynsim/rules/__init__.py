"""Taxes and benefits calculated from the law: a folder for each country, on one compiled engine."""

from dynsim.rules.calculate import calculate
from dynsim.rules.catalogue import bundled_systems
from dynsim.rules.compiling import kernel
from dynsim.rules.country import Programme
from dynsim.rules.indexation import Uprating
from dynsim.rules.law import band_value, banded, children_aged
from dynsim.rules.records import Adult, Result, Rules, Unit
from dynsim.rules.system import System, load_system

__all__ = [
    "Adult",
    "Programme",
    "Result",
    "Rules",
    "System",
    "Unit",
    "Uprating",
    "band_value",
    "banded",
    "bundled_systems",
    "calculate",
    "children_aged",
    "kernel",
    "load_system",
]
