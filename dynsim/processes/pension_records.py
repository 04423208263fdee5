"""What a public pension is worked out from: qualifying years, and past pay at the base year's wages."""

import numpy as np

from dynsim.population.attributes import Attribute
from dynsim.population.people import People
from dynsim.processes.pension_rule import PensionRule
from dynsim.processes.process import World
from dynsim.profiles.ages import ADULT_AGE
from dynsim.profiles.economy import WEEKS
from taxdb.support.arrays import Array, Flags, Floats, Ints

RECORDED_AGES = np.arange(ADULT_AGE, 80)
PAY_BY_AGE = Attribute("pension_pay", np.zeros(1, [("by_age", np.float32, len(RECORDED_AGES))])[0])
"""One column, in which each person's value is a row of numbers. Only an earnings-related pension needs it."""
TOTALS = ("pension_years", "pension_earnings", "pension_career_pay")
"""Qualifying years; the sum of the best years' pay, up to the ceiling; and the sum of all pay."""
RECORD = (*TOTALS, PAY_BY_AGE.name)

# A typical career: its first year, the share of years that count, and hours over full time. Assumptions.
CAREER_START = 20
YEARS_SHARE = 0.85
_HOURS_SHARE = 0.9
_PRIME_AGES = slice(25, 60)


def pay_by_age(people: People) -> Array | None:
    """A row for each person. Writing to it changes their record."""
    column = people.columns.get(PAY_BY_AGE.name)
    return None if column is None else column["by_age"]


class BestYears:
    """The sum of any number of each person's best years of pay."""

    def __init__(self, people: People, rows: Ints) -> None:
        pay = pay_by_age(people)
        self._ranked = None if pay is None else np.sort(pay[rows], axis=1)[:, ::-1]

    def total(self, years: Ints | int) -> Floats:
        if self._ranked is None:
            return np.zeros(np.shape(years))
        counts = np.arange(len(RECORDED_AGES)) < np.reshape(years, (-1, 1))
        return np.asarray((self._ranked * counts).sum(axis=1, dtype=np.float64))


def record_pay(people: People, accruing: Flags, counted_pay: Floats) -> None:
    """Last year's. Any at a later age than the record has room for takes the last place, if it is higher."""
    if (pay := pay_by_age(people)) is not None:
        rows = np.flatnonzero(accruing)
        place = np.minimum(people.age[rows] - 1, RECORDED_AGES[-1]) - ADULT_AGE
        pay[rows, place] = np.maximum(pay[rows, place], counted_pay[rows])


def career_pay(wage: Floats, female: Array, age: Array, world: World) -> Floats:
    """The mean yearly pay of a career, for someone who keeps their wage's ratio to their age's."""
    by_sex = np.exp(world.wages.log_median[:, _PRIME_AGES]).mean(axis=1)
    relative = wage / world.wages.typical(female, age)
    return np.asarray(relative * by_sex[1 * female] * _HOURS_SHARE * world.economy.full_time * WEEKS)


def give_careers(
    people: People, rule: PensionRule, pay: Floats, share: Floats, ended: Floats, shape: Floats | None = None
) -> None:
    """Records of this mean `pay`, in this `share` of the years before each career `ended`.

    `shape` is pay at each of the recorded ages over that mean, for men and for women. By default it is level.
    """
    people.pension_years = people.adult * share * np.maximum(ended - CAREER_START, 0)
    people.pension_career_pay = people.pension_years * pay
    people.pension_earnings = np.minimum(people.pension_years, rule.qualifying_years) * rule.counted(pay)
    if (by_age := pay_by_age(people)) is None:
        return
    # The years without work are spread evenly over the career.
    so_far = np.clip(np.append(RECORDED_AGES, RECORDED_AGES[-1] + 1) - CAREER_START, 0, None)
    worked = np.diff(np.minimum(np.ceil(share[:, None] * so_far), people.pension_years[:, None]), axis=1)
    yearly = pay[:, None] * (1.0 if shape is None else shape[1 * people.female])
    by_age[:] = worked * rule.counted(yearly)
    if rule.rates:
        people.pension_earnings = BestYears(people, np.arange(len(people))).total(rule.qualifying_years)


def pay_shape(world: World) -> Floats:
    by_age = np.exp(world.wages.log_median)
    return np.asarray(by_age[:, RECORDED_AGES] / by_age[:, _PRIME_AGES].mean(axis=1, keepdims=True))
