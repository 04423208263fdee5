"""What a reform is worth to a unit: the sum of money that moves its value function as far."""

from dataclasses import dataclass

import numpy as np

from dynsim.behaviour.lifecycle.planner import LifeCycleBehaviour
from dynsim.behaviour.options import all_options, best_options, can_work, cash_on_hand
from dynsim.population.units import Units
from taxdb.support.arrays import Floats

# The search for a gift, in years of typical spending. It ends on a bracket that is 0.6% wide.
_LEAST = 1e-6
_MOST = 1e4
_HALVINGS = 12


class Prospects:
    """What the rest of life is worth to some units in a year, under one policy."""

    def __init__(self, behaviour: LifeCycleBehaviour, units: Units, year: int) -> None:
        self.economy = behaviour.problem.world.economy
        self._behaviour = behaviour
        self._year = year
        self._options = all_options(units, can_work(units, self.economy), self.economy)
        self._cash = cash_on_hand(self._options, behaviour.problem.transfers, year)

    def value(self, gift: Floats | None = None) -> Floats:
        """Of each unit's best option, with this much more to spend or save."""
        options = self._options
        gifts = 0.0 if gift is None else gift[options.unit]
        values = self._behaviour.value(options, self._cash, self._year, gifts).value
        return np.asarray(values[best_options(options.unit, values)])


@dataclass
class _Bound:
    gift: Floats
    value: Floats


def equivalent_variations(base: Prospects, reform: Prospects) -> Floats:
    """For a gain, the gift under the base that is as good as the reform.

    Few could pay a lifetime's loss at once, so a loss is the gift under the reform that is as good as its
    repeal. For a unit that can borrow freely, the two ways differ only by income effects.
    """
    before = base.value()
    after = reform.value()
    gains = after > before
    wanted = np.maximum(before, after)

    def worse_with(gift: Floats) -> Floats:
        if gains.all() or not gains.any():
            return (base if gains.any() else reform).value(gift)
        return np.where(gains, base.value(gift), reform.value(gift))

    unit = np.full(len(wanted), base.economy.typical_spending)
    low = _Bound(0 * unit, np.minimum(before, after))
    high = _Bound(_MOST * unit, worse_with(_MOST * unit))
    for _ in range(_HALVINGS):
        gift = np.sqrt(np.maximum(low.gift, _LEAST * unit) * high.gift)
        value = worse_with(gift)
        for bound, moves in ((low, value < wanted), (high, value >= wanted)):
            bound.gift = np.where(moves, gift, bound.gift)
            bound.value = np.where(moves, value, bound.value)
    rise = high.value - low.value
    along = np.divide(wanted - low.value, rise, out=np.zeros(len(rise)), where=rise > 0)
    return np.asarray(np.sign(after - before) * (low.gift + along * (high.gift - low.gift)) + 0.0)
