"""Costing a reform in one step: the base, the reform and their comparison."""

from dynsim.costing.one import cost
from dynsim.costing.several import cost_several

__all__ = ["cost", "cost_several"]
