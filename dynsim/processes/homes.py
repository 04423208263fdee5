"""Buying, trading up and selling homes. `Housing` decides who wants to own."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field

from dynsim.population.attributes import Attribute
from dynsim.population.draws import FOR_LIFE
from dynsim.population.people import NOBODY, People
from dynsim.population.survey import Survey
from dynsim.population.units import Options
from dynsim.processes import past_owners
from dynsim.processes.ageing import entrants
from dynsim.processes.housing import draw_landlords
from dynsim.processes.mortgages import (
    TRIFLE,
    Lender,
    each_adults_share,
    mean_age,
    pay_for_homes,
    repay_mortgages,
    sell_homes,
    set_homes,
    spare_savings,
)
from dynsim.processes.process import Circumstances, Flows, Process, World
from dynsim.processes.wages import hourly_wage, wage_z_score
from dynsim.profiles.ages import LAST_AGE
from dynsim.profiles.economy import WEEKS
from taxdb.support.arrays import Array, Columns, Floats, Ints

# These are all assumptions.
_LOG_RISE_WITH_WAGE = 0.3
"""The rise in the log price of the home that a unit wants, for a standard deviation of its wages."""
_PRICE_SPREAD = 0.4
"""The standard deviation of that log price among units with the same wages."""
_SINGLE_PRICE = 0.7
"""The price of the home that a single adult wants, over a couple's."""
_SMALLEST_HOME = 0.25
"""The cheapest home, over the usual price for a unit's size and wages. Whoever cannot afford it rents."""
_SALE_ON_SEPARATION = 0.5
"""The chance that someone who has parted from a co-owner sells their share, and rents."""
_INHERITANCE_FOR_HOME = 0.75
"""The share of an inheritance that goes on a better home and then on the mortgage, if they need as much."""
_RESERVE = 0.5
"""The savings that pensioners keep back from repaying a mortgage, in years of typical spending."""


class Homes(Process):
    """House prices follow wages, and heirs receive a home's value in cash.

    Buyers get as much of the home that they want as their savings and a lender allow. They move up towards it
    as their pay and equity grow, or when they inherit.
    """

    price_in_years_of_pay: float = Field(gt=0, le=50)
    """The home that a typical couple wants, over a man's typical yearly pay at its peak."""
    deposit: float = Field(ge=0, le=1)
    mortgage_rate: float = Field(ge=0, le=0.2)
    mortgage_years: int = Field(ge=1, le=50)
    most_payment: float = Field(default=1.0, gt=0, le=1)
    """The share of pay that a mortgage may take."""
    loan_to_earnings: float = Field(default=4.5, ge=0, le=50)
    repaid_by_age: int = Field(default=70, ge=past_owners.LAST_BUYING_AGE + 1, le=LAST_AGE)
    social_share: float = Field(ge=0, le=1)
    """Of people, those who would rent from a social landlord if they rented."""
    social_rent_ratio: float = Field(ge=0, le=2)
    private_eligible_share: float = Field(ge=0, le=1)
    """How much of a private rent housing benefit can cover."""

    @property
    def lender(self) -> Lender:
        """The terms on which these settings let people borrow."""
        return Lender(
            self.mortgage_rate,
            self.mortgage_years,
            self.repaid_by_age,
            self.loan_to_earnings,
            self.most_payment,
        )

    def attributes(self) -> Sequence[Attribute]:
        return (
            Attribute("home_value", 0.0, wealth=1),
            Attribute("mortgage", 0.0, wealth=-1),
            Attribute("mortgage_years_left", 0),
            # Each owner's share of the home that they aim for, at the base year's wages. It is 0 for a
            # starting table's owners, who are content with the home that they have.
            Attribute("wanted_home", 0.0),
            Attribute("co_owner_id", NOBODY, is_link=True),
            Attribute("owned_before", False),
            Attribute("homes_rent_ratio", 1.0, of_home=True, factor_of="rent_ratio"),
        )

    def for_survey(self, survey: Survey) -> Self | None:
        return self if survey.has("home_value") else None

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        families = people.families
        years_owned = past_owners.drawn_years_owned(people, world)
        if survey is None:
            self._find_landlords(people, np.flatnonzero(people.adult), world)
            self._start_owning(people, years_owned, _PRICE_SPREAD, world.start_year, world)
            people.mortgage *= (families.total(people.pension_drawn) == 0)[families.unit]
        else:
            mortgage = survey.columns.get("mortgage", np.zeros(len(years_owned)))
            years_left = np.maximum(self.mortgage_years - years_owned, self.mortgage_years // 3 + 1)
            set_homes(people, survey.columns["home_value"], mortgage, years_left)
        self._record_owners(people)

    def typical(self, people: People, year: int, world: World) -> None:
        self._start_owning(people, past_owners.typical_years_owned(people), 0.0, year, world)
        people.offered = True

    def step_back(self, people: People, year: int, world: World) -> None:
        families = people.families
        value = people.home_value[families.first] * families.adults * ~people.renter[families.first]
        pay = past_owners.usual_earnings(people, world) * world.economy.index(world.start_year)
        years_owned = past_owners.typical_years_owned(people)
        _, mortgage, years_left = past_owners.after_moving_up(
            value, pay, mean_age(people), years_owned, self.deposit, self.lender, world
        )
        set_homes(people, value, mortgage, years_left)

    def _start_owning(
        self, people: People, years_owned: Ints, spread: float, year: int, world: World
    ) -> None:
        """Give owners the home and mortgage that so many years of owning would have left them with."""
        families = people.families
        index = world.economy.index(year)
        age = mean_age(people)
        adults = past_owners.adults_who_bought(people)
        wanted = self._price(people, adults, spread, world) * ~people.renter[families.first]
        pay = past_owners.usual_earnings(people, world) * adults / families.adults
        value, mortgage, years_left = past_owners.after_moving_up(
            wanted * index, pay * index, age, years_owned, self.deposit, self.lender, world
        )
        set_homes(people, past_owners.with_inheritances(value, wanted * index, age), mortgage, years_left)
        families.set_adults(people.wanted_home, wanted / families.adults)

    def step(self, people: People, year: int, world: World) -> Flows:
        gains = people.home_value * (world.economy.index(year) / world.economy.index(year - 1) - 1)
        people.home_value += gains
        self._find_landlords(people, entrants(people)[0], world)
        self._sell_after_parting(people, year, world)

        # Someone who moves in with an owner is an owner, and two homes become one of their joint value.
        families = people.families
        value = families.total(people.home_value)
        years_left = families.both(people.mortgage_years_left).max(axis=0)
        set_homes(people, value, families.total(people.mortgage), years_left)
        families.set_adults(people.renter, people.renter[families.first] & (value == 0))

        self._move_up(people, year, world)
        self._buy_first_homes(people, year, world)
        self._repay_early(people, year, world)
        self._record_owners(people)
        return {"house_price_gains": float(people.weight @ gains)}

    def _sell_after_parting(self, people: People, year: int, world: World) -> None:
        """Some of those whose co-owner is now in another unit sell their share."""
        rows = np.flatnonzero(people.co_owner_id != NOBODY)
        other = people.rows_of(people.co_owner_id[rows])
        rows = rows[(other != NOBODY) & (people.unit_id[other] != people.unit_id[rows])]
        sell_homes(
            people, rows[world.draws.uniform(people.person_id[rows], year, "sale") < _SALE_ON_SEPARATION]
        )

    def _buy_first_homes(self, people: People, year: int, world: World) -> None:
        """Those who would buy put in more than the usual deposit if the largest loan falls short."""
        families = people.families
        index = world.economy.index(year)
        first = families.first
        would_buy = ~people.renter[first] & ~people.owned_before[first] & (people.home_value[first] == 0)
        wanted = self._price(people, families.adults, _PRICE_SPREAD, world)
        smallest = _SMALLEST_HOME * self._price(people, families.adults, 0.0, world)
        loan = self._largest_loan(people, year, world)
        savings = spare_savings(people)
        buys = would_buy & (savings + loan >= smallest * index)

        price = buys * np.minimum(wanted * index, savings + loan)
        deposit = np.maximum(np.minimum(self.deposit * price, savings), price - loan)
        pay_for_homes(people, price, deposit, self.lender)
        people.wanted_home += each_adults_share(people, buys * wanted)
        families.set_adults(people.renter, people.renter[first] | (would_buy & ~buys))

    def _move_up(self, people: People, year: int, world: World) -> None:
        """Owners who want a better home put an inheritance into it, and in some years borrow more."""
        families = people.families
        value = families.total(people.home_value)
        shortfall = np.maximum(families.total(people.wanted_home) * world.economy.index(year) - value, 0.0)
        legacy = np.clip(
            _INHERITANCE_FOR_HOME * families.total(people.estates_received), 0.0, spare_savings(people)
        )
        luck = world.draws.uniform(people.unit_id[families.first], year, "moving home")
        room = np.maximum(self._largest_loan(people, year, world) - families.total(people.mortgage), 0.0)

        from_legacy = np.minimum(legacy, shortfall)
        borrowed = np.minimum(room, shortfall - from_legacy) * (luck < 1 / past_owners.YEARS_BETWEEN_MOVES)
        pay_for_homes(people, from_legacy + borrowed, from_legacy, self.lender)
        repay_mortgages(people, legacy - from_legacy)

    def _repay_early(self, people: People, year: int, world: World) -> None:
        """Pensioners repay from savings. After its term, or hardship, a smaller home clears what is left."""
        families = people.families
        economy = world.economy
        reserve = _RESERVE * economy.typical_spending * economy.index(year)
        is_due = (people.mortgage_years_left[families.first] == 0) | (families.total(people.had_hardship) > 0)
        has_pension = families.total(people.pension_drawn) > 0
        repay_mortgages(people, (is_due | has_pension) * np.maximum(spare_savings(people) - reserve, 0.0))

        rows = np.flatnonzero(is_due[families.unit] & (people.mortgage > TRIFLE * people.home_value))
        smallest = _SMALLEST_HOME * self._price(people, families.adults, 0.0, world) * economy.index(year)
        too_little = families.total(people.home_value - people.mortgage) < smallest
        sell_homes(people, rows[too_little[families.unit[rows]]])
        people.home_value[rows] -= people.mortgage[rows]
        people.mortgage[rows] = 0.0
        people.wanted_home[rows] = 0.0

    def _largest_loan(self, people: People, year: int, world: World) -> Floats:
        """Lenders count last year's earnings, from the jobs that people still have."""
        growth = world.economy.index(year) / world.economy.index(year - 1)
        earnings = people.families.total(np.maximum(people.earnings, 0.0) * people.offered)
        return self.lender.largest_loan(earnings * growth, mean_age(people))

    def _price(self, people: People, adults: Array, spread: float, world: World) -> Floats:
        """The price of the home that each unit wants, at the base year's wages."""
        economy = world.economy
        families = people.families
        typical = self.price_in_years_of_pay * economy.male_wage * economy.full_time * WEEKS
        logs = _LOG_RISE_WITH_WAGE * families.adults_mean(wage_z_score(people, world))
        if spread:
            luck = world.draws.normal(people.unit_id[families.first], FOR_LIFE, "house price")
            logs += spread * luck - spread**2 / 2
        return np.asarray(typical * np.interp(adults, [1, 2], [_SINGLE_PRICE, 1.0]) * np.exp(logs))

    def _record_owners(self, people: People) -> None:
        """Keep who owns, and with whom, so that next year can tell first-time buyers and parted couples."""
        families = people.families
        together = families.couple & ~people.renter[families.first]
        families.set_adults(
            people.co_owner_id, np.where(together, families.both(people.person_id)[::-1], NOBODY)
        )
        people.owned_before = people.adult & ~people.renter

    def _find_landlords(self, people: People, rows: Ints, world: World) -> None:
        social, rent_ratio = draw_landlords(people, rows, self.social_share, self.social_rent_ratio, world)
        people.homes_rent_ratio[rows] = rent_ratio
        people.eligible_share[rows] = np.where(social, 1.0, self.private_eligible_share)

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        """Payments are level, as far as the work that is open to a unit can bear. Interest is always due."""
        families = people.families
        economy = world.economy
        mortgage = families.total(people.mortgage)
        years_left = people.mortgage_years_left[families.first]
        wages = families.total(
            hourly_wage(people, people.wage_level, world) * (people.offered & people.adult)
        )
        bearable = self.most_payment * wages * economy.full_time * WEEKS * economy.index(year)
        level = mortgage / self.lender.annuity(np.maximum(years_left, 1))
        payment = np.maximum(np.minimum(level, bearable), self.mortgage_rate * mortgage)
        return Circumstances({}, {"mortgage_payment": payment, "repaying": level <= bearable})

    def settle(self, people: People, chosen: Options, table: Columns, world: World) -> Columns:
        """Make the year's mortgage payments."""
        families = people.families
        units = chosen.units
        value = families.total(people.home_value)
        mortgage = families.total(people.mortgage)
        interest = self.mortgage_rate * mortgage
        repayment = units.mortgage_payment - interest
        # Payments that fall short put off the end of the term, but not beyond the lender's last age.
        years_left = people.mortgage_years_left[families.first]
        years_left = years_left - (units.repaying | (mean_age(people) + years_left >= self.repaid_by_age))
        set_homes(people, value, np.maximum(mortgage - repayment, 0.0), years_left)
        return {
            "home_value": value,
            "mortgage": mortgage,
            "mortgage_interest": interest,
            "mortgage_repayment": repayment,
        }
