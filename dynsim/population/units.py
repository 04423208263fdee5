"""Benefit units: their circumstances, and the unit table that follows from a choice."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from dynsim.inequality import OLDER_CHILD_AGE, oecd_scale
from dynsim.population.draws import Draws
from dynsim.population.people import Families, People
from dynsim.profiles.economy import FIRST_DRAWING_AGE, HOURS, LAST_CHILDCARE_AGE, SCHOOL_AGE, WEEKS, Economy
from taxdb.arrays import Array, Flags, Floats, Ints
from taxdb.tables import unit_columns


@dataclass(frozen=True)
class Choices:
    """What each unit does this year, other than saving."""

    hours: Floats
    """A row for each adult."""
    contributes: Flags
    draws_pension: Flags

    def take(self, rows: Ints) -> "Choices":
        return Choices(self.hours[:, rows], self.contributes[rows], self.draws_pension[rows])


@dataclass(frozen=True)
class Units:
    """Circumstances before the year's choices. The last axis is the unit.

    Columns of adults have two rows; a single adult's second is zero. `child_age` has a row for each
    child, eldest first, and is NaN for none.
    """

    unit_id: Ints
    adults: Floats
    married: Floats
    renter: Floats
    savings: Floats
    other_income: Floats
    rent: Floats
    eligible_rent: Floats
    council_tax: Floats
    full_time_childcare: Floats
    children_under_5: Floats
    children_5_plus: Floats
    equivalence: Floats
    child_age: Floats
    age: Ints
    female: Flags
    self_employed: Flags
    wage_level: Floats
    wage: Floats
    pension_pot: Floats
    annuity: Floats
    state_pension: Floats
    annuity_price: Floats
    pension_drawn: Flags

    @classmethod
    def of(cls, people: People, economy: Economy, annuity_prices: Floats, year: int) -> Self:
        families = Families.of(people)
        first, couple = families.first, families.couple

        def both(values: Array) -> Array:
            return np.stack([values[first], np.where(couple, values[families.second], values.dtype.type(0))])

        adults = np.where(couple, 2.0, 1.0)
        child_age = _child_ages(people, families)
        under_5 = (child_age < SCHOOL_AGE).sum(axis=0)
        older = (child_age >= OLDER_CHILD_AGE).sum(axis=0)
        equivalence = oecd_scale(adults, families.children - older, older)
        home = home_size(equivalence) * economy.index(year)
        rent = people.renter[first] * people.rent_level[first] * economy.rent * home
        childcare = childcare_need(child_age) * economy.childcare * economy.index(year)
        return cls(
            unit_id=people.unit_id[first],
            adults=adults,
            married=(couple & people.married[first]).astype(np.float64),
            renter=people.renter[first].astype(np.float64),
            savings=families.total(people.savings),
            other_income=families.total(people.other_income) * economy.index(year),
            rent=rent,
            eligible_rent=rent * people.eligible_share[first],
            council_tax=people.council_tax_level[first] * economy.council_tax * home,
            full_time_childcare=people.childcare_level[first] * childcare,
            children_under_5=1.0 * under_5,
            children_5_plus=1.0 * (families.children - under_5),
            equivalence=equivalence,
            child_age=child_age,
            age=both(people.age),
            female=both(people.female),
            self_employed=both(people.self_employed),
            wage_level=both(people.wage_level),
            wage=both(economy.wage(people.female, people.age, people.wage_level, year)),
            pension_pot=both(people.pension_pot),
            annuity=both(people.annuity),
            state_pension=both(people.state_pension) * economy.index(year),
            annuity_price=annuity_prices[both(people.age)],
            pension_drawn=both(people.pension_drawn),
        )

    def __len__(self) -> int:
        return len(self.unit_id)

    def take(self, rows: Ints) -> Self:
        return type(self)(**{f.name: getattr(self, f.name).take(rows, axis=-1) for f in fields(self)})

    @property
    def mean_age(self) -> Ints:
        """Of the adults, rounded down."""
        return np.asarray(self.age.sum(axis=0) // self.adults.astype(np.int64))

    @property
    def present(self) -> Flags:
        """Which of the two adults there are."""
        return np.asarray(np.arange(2)[:, None] < self.adults)

    def offer_probability(self, economy: Economy) -> Floats:
        return np.asarray(economy.offer_probability(self.female, self.age) * self.present)

    def annuitised(self, choices: Choices) -> Floats:
        """The pots that each adult turns into an annuity."""
        return np.asarray(self.pension_pot * (choices.draws_pension & (self.age >= FIRST_DRAWING_AGE)))

    def earnings(self, choices: Choices) -> Floats:
        return np.asarray(self.wage * choices.hours * WEEKS)

    def pension_income(self, choices: Choices) -> Floats:
        return np.asarray(self.annuity + self.annuitised(choices) / self.annuity_price)

    def table(self, choices: Choices, economy: Economy) -> dict[str, Array]:
        """The unit table that taxes and benefits are assessed on."""
        couple = self.adults == 2
        earnings, pension_income = self.earnings(choices), self.pension_income(choices)
        hours_all_away = np.where(couple, choices.hours.min(axis=0), choices.hours[0])
        savings = np.maximum(self.savings, 0.0)
        columns: dict[str, Array] = {
            "unit_id": self.unit_id,
            "adults": self.adults,
            "married": self.married,
            "age": 1.0 * self.age[0],
            "age_2": np.where(couple, self.age[1], np.nan),
            **{f"child_age_{child + 1}": ages for child, ages in enumerate(self.child_age)},
            "children_under_5": self.children_under_5,
            "children_5_plus": self.children_5_plus,
            "investment_income": savings * economy.savings_return,
            "other_income": self.other_income,
            "renter": self.renter,
            "rent": self.rent,
            "eligible_rent": self.eligible_rent,
            "council_tax": self.council_tax,
            "childcare": self.full_time_childcare * hours_all_away / HOURS[-1],
            "savings": savings,
            "pension_contributions": choices.contributes
            * economy.employee_contribution
            * earnings.sum(axis=0),
            "self_employment_income": (earnings * self.self_employed).sum(axis=0),
        }
        for adult in (0, 1):
            columns[f"hours_{adult + 1}"] = choices.hours[adult]
            columns[f"earnings_{adult + 1}"] = earnings[adult]
            columns[f"self_employed_{adult + 1}"] = 1.0 * self.self_employed[adult]
            columns[f"pension_income_{adult + 1}"] = pension_income[adult]
        columns["state_pension_1"] = self.state_pension[0]
        columns["state_pension_2"] = np.where(couple, self.state_pension[1], np.nan)
        return unit_columns(columns)

    def cash(self, table: dict[str, Array], disposable_income: Array, economy: Economy, year: int) -> Floats:
        """What is left to consume or save: savings and income, less the year's fixed outgoings."""
        outgoings = table["rent"] + table["childcare"] + table["pension_contributions"]
        interest = economy.debt_interest(self.savings, self.adults, year)
        return np.asarray(self.savings + disposable_income - outgoings - interest)


def cost_levels(ids: Ints, year: int, draws: Draws) -> dict[str, Floats]:
    """How dear each adult's housing and childcare are: lognormal, with a mean of 1."""
    spreads = {"rent_level": 0.3, "council_tax_level": 0.2, "childcare_level": 0.4}
    return {
        name: np.exp(spread * draws.normal(ids, year, name) - spread**2 / 2)
        for name, spread in spreads.items()
    }


def home_size(equivalence: Floats) -> Floats:
    """Housing costs, relative to a single adult's."""
    return np.asarray(equivalence**0.7)


def childcare_need(child_age: Floats) -> Floats:
    """Full-time places needed when no adult is at home; a child at primary school takes part of one."""
    at_school = (child_age >= SCHOOL_AGE) & (child_age <= LAST_CHILDCARE_AGE)
    return np.asarray((child_age < SCHOOL_AGE).sum(axis=0) + 0.2 * at_school.sum(axis=0))


def _child_ages(people: People, families: Families) -> Floats:
    children = np.flatnonzero(~people.adult)
    children = children[np.lexsort((-people.age[children], families.unit[children]))]
    unit = families.unit[children]
    place = np.arange(len(children)) - (np.cumsum(families.children) - families.children)[unit]
    ages = np.full((max(families.children.max(initial=0), 1), len(families.first)), np.nan)
    ages[place, unit] = people.age[children]
    return ages
