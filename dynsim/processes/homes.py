"""Homes and mortgages, and social and private rents. `Housing` decides who owns."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field

from dynsim.population.attributes import Attribute
from dynsim.population.draws import FOR_LIFE
from dynsim.population.people import NOBODY, People
from dynsim.population.survey import Survey
from dynsim.population.synthetic import likelier_with
from dynsim.population.units import Options
from dynsim.processes.ageing import entrants
from dynsim.processes.process import Circumstances, Flows, Process, World
from dynsim.processes.wages import hourly_wage, standing
from dynsim.profiles.economy import WEEKS
from taxdb.arrays import Array, Columns, Floats, Ints

# Assumptions: how prices rise with wages and vary about that, and when the first year's owners bought.
_LOG_RISE_WITH_WAGE, _PRICE_SPREAD, _SINGLE_PRICE = 0.3, 0.4, 0.7
_FIRST_BUYING_AGE, _LAST_BUYING_AGE = 24, 40
_SALE_ON_SEPARATION = 0.5


class Homes(Process):
    """House prices follow wages. Nobody trades up or down, and heirs receive a home's value in cash."""

    price_in_years_of_pay: float = Field(gt=0, le=50)
    """A couple's typical home, over a man's typical yearly pay at its peak."""
    deposit: float = Field(ge=0, le=1)
    mortgage_rate: float = Field(ge=0, le=0.2)
    mortgage_years: int = Field(ge=1, le=50)
    most_payment: float = Field(default=1.0, gt=0, le=1)
    """The share of full-time pay that a mortgage may take. Beyond it, the term grows longer."""
    social_share: float = Field(ge=0, le=1)
    """Of people, those who would rent from a social landlord if they rented."""
    social_rent_ratio: float = Field(ge=0, le=2)
    private_eligible_share: float = Field(ge=0, le=1)
    """How much of a private rent housing benefit can cover."""

    def attributes(self) -> Sequence[Attribute]:
        return (
            Attribute("home_value", 0.0, wealth=1),
            Attribute("mortgage", 0.0, wealth=-1),
            Attribute("mortgage_years_left", 0),
            Attribute("co_owner_id", NOBODY),
            Attribute("owned_before", False),
            Attribute("homes_rent_ratio", 1.0, of_home=True),
        )

    def for_survey(self, survey: Survey) -> Self | None:
        return self if survey.has("home_value") else None

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        families, year = people.families, world.start_year
        luck = world.draws.uniform(people.unit_id[families.first], year, "age at buying")
        bought_at = _FIRST_BUYING_AGE + (_LAST_BUYING_AGE - _FIRST_BUYING_AGE) * luck
        years_owned = np.maximum(families.adults_mean(people.age) - bought_at, 0).astype(np.int64)
        if survey is None:
            self._find_landlords(people, np.flatnonzero(people.adult), world)
            value = self._price(people, _PRICE_SPREAD, year, world) * ~people.renter[families.first]
            self._own(
                people, value, self._left_to_pay(value, years_owned, world), self.mortgage_years - years_owned
            )
        else:
            mortgage = survey.columns.get("mortgage", np.zeros(len(years_owned)))
            years_left = np.maximum(self.mortgage_years - years_owned, self.mortgage_years // 3 + 1)
            self._own(people, survey.columns["home_value"], mortgage, years_left)
        self._remember(people)

    def typical(self, people: People, year: int, world: World) -> None:
        self._own_since_typical_age(people, self._price(people, 0.0, year, world), world)
        people.offered = True

    def step_back(self, people: People, year: int, world: World) -> None:
        families = people.families
        self._own_since_typical_age(people, people.home_value[families.first] * families.adults, world)

    def _own_since_typical_age(self, people: People, price: Floats, world: World) -> None:
        first = people.families.first
        years_owned = np.maximum(people.age[first] - (_FIRST_BUYING_AGE + _LAST_BUYING_AGE) // 2, 0)
        value = price * ~people.renter[first]
        self._own(
            people, value, self._left_to_pay(value, years_owned, world), self.mortgage_years - years_owned
        )

    def step(self, people: People, year: int, world: World) -> Flows:
        gains = people.home_value * (world.economy.index(year) / world.economy.index(year - 1) - 1)
        people.home_value += gains
        self._find_landlords(people, entrants(people)[0], world)
        self._sell_after_parting(people, year, world)

        # Someone who moves in with an owner is an owner, and two homes become one of their joint value.
        families = people.families
        value, mortgage = families.total(people.home_value), families.total(people.mortgage)
        years_left = families.both(people.mortgage_years_left).max(axis=0)
        owns = ~people.renter[families.first] | (value > 0)
        buys = owns & (value == 0) & ~people.owned_before[families.first]
        price = buys * self._price(people, _PRICE_SPREAD, year, world)
        deposit = np.minimum(self.deposit * price, np.maximum(families.total(people.savings), 0.0))
        people.savings -= people.adult * (deposit / families.adults)[families.unit]
        self._own(
            people, value + price, mortgage + price - deposit, np.where(buys, self.mortgage_years, years_left)
        )
        families.set_adults(people.renter, ~owns)
        self._remember(people)
        return {"house_price_gains": float(people.weight @ gains)}

    def _sell_after_parting(self, people: People, year: int, world: World) -> None:
        rows = np.flatnonzero(people.co_owner_id != NOBODY)
        other = people.rows_of(people.co_owner_id[rows])
        rows = rows[(other != NOBODY) & (people.unit_id[other] != people.unit_id[rows])]
        rows = rows[world.draws.uniform(people.person_id[rows], year, "sale") < _SALE_ON_SEPARATION]
        people.savings[rows] += people.home_value[rows] - people.mortgage[rows]
        people.home_value[rows] = people.mortgage[rows] = 0.0
        people.renter[rows] = True

    def _price(self, people: People, spread: float, year: int, world: World) -> Floats:
        economy, families = world.economy, people.families
        typical = (
            self.price_in_years_of_pay * economy.male_wage * economy.full_time * WEEKS * economy.index(year)
        )
        luck = (
            spread * world.draws.normal(people.unit_id[families.first], FOR_LIFE, "house price")
            - spread**2 / 2
        )
        logs = _LOG_RISE_WITH_WAGE * families.adults_mean(standing(people, world)) + luck
        return np.asarray(typical * np.where(families.couple, 1.0, _SINGLE_PRICE) * np.exp(logs))

    def _left_to_pay(self, value: Floats, years_owned: Ints, world: World) -> Floats:
        loan = (1 - self.deposit) * value / (1 + world.economy.wage_growth) ** years_owned
        years_left = np.maximum(self.mortgage_years - years_owned, 0)
        return np.asarray(loan * self._annuity(years_left) / self._annuity(self.mortgage_years))

    def _annuity(self, years: Array | int) -> Floats:
        """The loan that a payment of 1 a year clears in this time."""
        rate = self.mortgage_rate
        return np.asarray((1 - (1 + rate) ** -np.asarray(years, dtype=float)) / rate if rate else years)

    def _own(self, people: People, value: Floats, mortgage: Floats, years_left: Ints) -> None:
        families = people.families
        families.set_adults(people.home_value, value / families.adults)
        families.set_adults(people.mortgage, mortgage / families.adults)
        families.set_adults(people.mortgage_years_left, np.maximum(years_left, 0))

    def _remember(self, people: People) -> None:
        families = people.families
        together = families.couple & ~people.renter[families.first]
        families.set_adults(
            people.co_owner_id, np.where(together, families.both(people.person_id)[::-1], NOBODY)
        )
        people.owned_before = people.adult & ~people.renter

    def _find_landlords(self, people: People, rows: Ints, world: World) -> None:
        luck = world.draws.normal(people.person_id[rows], FOR_LIFE, "landlord")
        social = likelier_with(-standing(people, world, rows), self.social_share, luck)
        # The economy's rent is the mean over both kinds.
        private_ratio = (
            1 / (1 - self.social_share * (1 - self.social_rent_ratio)) if self.social_share < 1 else 1.0
        )
        people.homes_rent_ratio[rows] = private_ratio * np.where(social, self.social_rent_ratio, 1.0)
        people.eligible_share[rows] = np.where(social, 1.0, self.private_eligible_share)

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        """Payments are level, as far as the work that is open to a unit can bear. Interest is always due."""
        families, economy = people.families, world.economy
        mortgage, years_left = families.total(people.mortgage), people.mortgage_years_left[families.first]
        wages = families.total(
            hourly_wage(people, people.wage_level, world) * (people.offered & people.adult)
        )
        bearable = self.most_payment * wages * economy.full_time * WEEKS * economy.index(year)
        level = mortgage / self._annuity(np.maximum(years_left, 1))
        payment = np.maximum(np.minimum(level, bearable), self.mortgage_rate * mortgage)
        return Circumstances({}, {"mortgage_payment": payment, "repaying": level <= bearable})

    def settle(self, people: People, chosen: Options, table: Columns, world: World) -> Columns:
        families, units = people.families, chosen.units
        value, mortgage = families.total(people.home_value), families.total(people.mortgage)
        interest = self.mortgage_rate * mortgage
        repayment = units.mortgage_payment - interest
        years_left = people.mortgage_years_left[families.first] - units.repaying
        self._own(people, value, np.maximum(mortgage - repayment, 0.0), years_left)
        return {
            "home_value": value,
            "mortgage": mortgage,
            "mortgage_interest": interest,
            "mortgage_repayment": repayment,
        }
