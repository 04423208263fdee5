"""The facts about a unit by which a pool's weights are calibrated and its sample is balanced.

None depends on the law or on a choice, so a reform cannot change the people whom it starts from.
"""

from collections.abc import Sequence

import numpy as np

from dynsim.population.people import People
from dynsim.processes.process import World
from dynsim.processes.wages import full_time_pay
from dynsim.profiles.economy import WEEKS
from taxdb.support.arrays import Array, Floats

INCOME_BANDS = (0.25, 0.4, 0.6, 0.8, 1, 1.4, 2, 3, 4, 10, 20, 40)
"""Lower limits, in years of a man's typical pay."""
AGE_BANDS = (0, 5, 11, 18, 25, 35, 45, 55, 66, 75, 85)
FAMILIES = ("single", "couple")
CHILDREN = ("no_child", "one_child", "two_children", "more_children")
_OLD_AGE = 66
_HARDLY_ANY_SAVINGS = 0.3
"""In years of a man's typical pay."""

_KINDS = tuple(f"{family}_{children}" for family in FAMILIES for children in CHILDREN)


def margin_names(regions: Sequence[str]) -> tuple[str, ...]:
    """The margins of a sample that is balanced on these `regions`, in the order of `margins_of`."""
    return (
        *(f"income_band_{place + 1}" for place in range(len(INCOME_BANDS))),
        *(f"aged_{age}" for age in AGE_BANDS),
        *_KINDS,
        *(f"needy_{kind}" for kind in _KINDS),
        *(f"in_{region}" for region in regions),
        *(
            "women",
            "offered",
            "self_employed",
            "carers",
            "disabled",
            "disabled_old",
            "renters",
            "renters_old",
        ),
    )


def full_time_incomes(people: People, world: World) -> Floats:
    """Each adult's private income, at the base year's wages, if those who can work do so full time."""
    economy = world.economy
    pay = full_time_pay(people, people.wage_level + people.wage_shock, world) * people.offered
    interest = np.maximum(people.savings, 0) * economy.savings_return
    investments = people.unexplained_investment_income + interest
    shared = people.families.adults_mean(investments)[people.families.unit]
    return np.asarray(people.adult * (pay + people.annuity + shared))


def margins_of(people: People, world: World, regions: Sequence[str]) -> dict[str, Array]:
    """For each margin, how many of each unit's people are in it, or whether the unit is."""
    families = people.families
    economy = world.economy
    first = families.first
    nobody = np.zeros(len(people), dtype=bool)
    pay = economy.male_wage * economy.full_time * WEEKS
    incomes = full_time_incomes(people, world) / pay
    old = people.age >= _OLD_AGE
    disabled = people.columns.get("disabled", nobody) & people.adult
    region = people.columns.get("region", np.full(len(people), ""))[first]

    kind = len(CHILDREN) * families.couple + np.minimum(families.children, len(CHILDREN) - 1)
    # Roughly those whom a means test would help: their income is low for their size, and they have little.
    needy = families.total(incomes) < 0.25 * (families.adults + families.children)
    needy &= (families.total(people.savings) < _HARDLY_ANY_SAVINGS * pay) & ~old[first]
    columns = [
        *_counts(np.searchsorted(INCOME_BANDS, incomes, side="right"), len(INCOME_BANDS) + 1, people)[1:],
        *_counts(np.searchsorted(AGE_BANDS, people.age, side="right") - 1, len(AGE_BANDS), people),
        *(kind == place for place in range(len(_KINDS))),
        *(needy & (kind == place) for place in range(len(_KINDS))),
        *(region == name for name in regions),
        families.total(people.female & people.adult),
        families.total(people.offered),
        families.total(people.offered & people.self_employed),
        families.total(people.columns.get("carer", nobody)),
        families.total(disabled & ~old),
        families.total(disabled & old),
        people.renter[first] & ~old[first],
        people.renter[first] & old[first],
    ]
    return dict(zip(margin_names(regions), columns, strict=True))


def _counts(group: Array, groups: int, people: People) -> Array:
    """A row for each group, with the number of each unit's people who are in it."""
    units = len(people.families.first)
    counts = np.bincount(group * units + people.families.unit, minlength=groups * units)
    return counts.reshape(groups, units).astype(np.int8)
