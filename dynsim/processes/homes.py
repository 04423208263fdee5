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
from dynsim.processes.mortgages import Lender
from dynsim.processes.process import Circumstances, Flows, Process, World
from dynsim.processes.wages import hourly_wage, wage_z_score
from dynsim.profiles.ages import LAST_AGE, curve
from dynsim.profiles.economy import WEEKS
from taxdb.support.arrays import Array, Columns, Floats, Ints

# Assumptions. How the price of the home that a unit wants rises with its wages, and varies about that.
_LOG_RISE_WITH_WAGE = 0.3
_PRICE_SPREAD = 0.4
_SINGLE_PRICE = 0.7
_SMALLEST_HOME = 0.25
"""As a share of the usual price for a unit's size and wages. Those who cannot pay that much rent."""
_YEARS_BETWEEN_MOVES = 10
_SALE_ON_SEPARATION = 0.5
_INHERITANCE_FOR_HOME = 0.75
"""The share of an inheritance that goes on a better home and then on the mortgage, if they need as much."""
_RESERVE = 0.5
"""The savings that pensioners keep back from repaying a mortgage, in years of typical spending."""

# The past of the first year's owners: when they bought, on what pay, and which single ones had a partner.
_FIRST_BUYING_AGE = 24
_LAST_BUYING_AGE = 40
_PRIME_AGE = 40
_SHARE_OF_FULL_TIME = 0.85
_WIDOWED = {"55": 0.0, "80": 0.9}
_INHERITED = {"40": 0.0, "70": 0.85}
"""By age, how far inheritances have taken owners from the home that their pay bought to the one they want."""

_TRIFLE = 1e-9
"""A debt below this share of a home's value is a rounding error."""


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
    repaid_by_age: int = Field(default=70, ge=_LAST_BUYING_AGE + 1, le=LAST_AGE)
    social_share: float = Field(ge=0, le=1)
    """Of people, those who would rent from a social landlord if they rented."""
    social_rent_ratio: float = Field(ge=0, le=2)
    private_eligible_share: float = Field(ge=0, le=1)
    """How much of a private rent housing benefit can cover."""

    @property
    def lender(self) -> Lender:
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
            # The owner's share, at the base year's wages. A starting table's owners want what they have.
            Attribute("wanted_home", 0.0),
            Attribute("co_owner_id", NOBODY),
            Attribute("owned_before", False),
            Attribute("homes_rent_ratio", 1.0, of_home=True),
        )

    def for_survey(self, survey: Survey) -> Self | None:
        return self if survey.has("home_value") else None

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        families = people.families
        year = world.start_year
        luck = world.draws.uniform(people.unit_id[families.first], year, "age at buying")
        bought_at = _FIRST_BUYING_AGE + (_LAST_BUYING_AGE - _FIRST_BUYING_AGE) * luck
        years_owned = np.maximum(_age(people) - bought_at, 0).astype(np.int64)
        if survey is None:
            self._find_landlords(people, np.flatnonzero(people.adult), world)
            self._own_for(years_owned, people, _PRICE_SPREAD, year, world)
            people.mortgage *= (families.total(people.pension_drawn) == 0)[families.unit]
        else:
            mortgage = survey.columns.get("mortgage", np.zeros(len(years_owned)))
            years_left = np.maximum(self.mortgage_years - years_owned, self.mortgage_years // 3 + 1)
            self._own(people, survey.columns["home_value"], mortgage, years_left)
        self._remember(people)

    def typical(self, people: People, year: int, world: World) -> None:
        self._own_for(_typical_years_owned(people), people, 0.0, year, world)
        people.offered = True

    def step_back(self, people: People, year: int, world: World) -> None:
        families = people.families
        value = people.home_value[families.first] * families.adults * ~people.renter[families.first]
        pay = _usual_earnings(people, world) * world.economy.index(world.start_year)
        _, mortgage, years_left = self._climb(value, pay, _age(people), _typical_years_owned(people), world)
        self._own(people, value, mortgage, years_left)

    def _own_for(self, years_owned: Ints, people: People, spread: float, year: int, world: World) -> None:
        """Give owners what these years would have left them with. Most of the old bought as couples."""
        families = people.families
        index = world.economy.index(year)
        age = _age(people)
        adults = np.where(families.couple, 2.0, 1 + curve(_WIDOWED, age))
        wanted = self._price(people, adults, spread, world) * ~people.renter[families.first]
        pay = _usual_earnings(people, world) * adults / families.adults
        value, mortgage, years_left = self._climb(wanted * index, pay * index, age, years_owned, world)
        self._own(people, value + curve(_INHERITED, age) * (wanted * index - value), mortgage, years_left)
        families.set_adults(people.wanted_home, wanted / families.adults)

    def _climb(
        self, wanted: Array, pay: Floats, age: Ints, years_owned: Ints, world: World
    ) -> tuple[Floats, Floats, Ints]:
        """The home, mortgage and years left of owners who have moved up at the usual pace, on steady pay."""
        lender = self.lender
        # The first deposit stands in the place of equity.
        value = np.minimum(self.deposit * wanted, pay / 2)
        mortgage = np.zeros(len(wanted))
        years_left = np.zeros(len(wanted), dtype=np.int64)
        for moved_after in range(0, years_owned.max(initial=0) + 1, _YEARS_BETWEEN_MOVES):
            age_then = age - years_owned + moved_after
            borrowed = np.clip(lender.largest_loan(pay, age_then) - mortgage, 0.0, wanted - value)
            borrowed *= years_owned >= moved_after
            value = np.minimum(value + borrowed, wanted)
            years_left = np.where(borrowed > _TRIFLE * wanted, lender.term(age_then), years_left)
            stayed = np.clip(years_owned - moved_after, 0, _YEARS_BETWEEN_MOVES)
            # Homes and pay grow with wages, so against them a debt shrinks.
            erosion = (1 + world.economy.wage_growth) ** stayed
            mortgage = (mortgage + borrowed) * lender.share_left(years_left, stayed) / erosion
            years_left = np.maximum(years_left - stayed, 0)
        return value, mortgage, years_left

    def step(self, people: People, year: int, world: World) -> Flows:
        gains = people.home_value * (world.economy.index(year) / world.economy.index(year - 1) - 1)
        people.home_value += gains
        self._find_landlords(people, entrants(people)[0], world)
        self._sell_after_parting(people, year, world)

        # Someone who moves in with an owner is an owner, and two homes become one of their joint value.
        families = people.families
        value = families.total(people.home_value)
        years_left = families.both(people.mortgage_years_left).max(axis=0)
        self._own(people, value, families.total(people.mortgage), years_left)
        families.set_adults(people.renter, people.renter[families.first] & (value == 0))

        self._move_up(people, year, world)
        self._buy_first_homes(people, year, world)
        self._repay_early(people, year, world)
        self._remember(people)
        return {"house_price_gains": float(people.weight @ gains)}

    def _sell_after_parting(self, people: People, year: int, world: World) -> None:
        rows = np.flatnonzero(people.co_owner_id != NOBODY)
        other = people.rows_of(people.co_owner_id[rows])
        rows = rows[(other != NOBODY) & (people.unit_id[other] != people.unit_id[rows])]
        _sell(people, rows[world.draws.uniform(people.person_id[rows], year, "sale") < _SALE_ON_SEPARATION])

    def _buy_first_homes(self, people: People, year: int, world: World) -> None:
        """Those who would buy put in more than the usual deposit if the largest loan falls short."""
        families = people.families
        index = world.economy.index(year)
        first = families.first
        would_buy = ~people.renter[first] & ~people.owned_before[first] & (people.home_value[first] == 0)
        wanted = self._price(people, families.adults, _PRICE_SPREAD, world)
        smallest = _SMALLEST_HOME * self._price(people, families.adults, 0.0, world)
        loan = self._largest_loan(people, year, world)
        savings = _savings(people)
        buys = would_buy & (savings + loan >= smallest * index)

        price = buys * np.minimum(wanted * index, savings + loan)
        deposit = np.maximum(np.minimum(self.deposit * price, savings), price - loan)
        self._pay_for(people, price, deposit)
        people.wanted_home += _each_adults_share(people, buys * wanted)
        families.set_adults(people.renter, people.renter[first] | (would_buy & ~buys))

    def _move_up(self, people: People, year: int, world: World) -> None:
        families = people.families
        value = families.total(people.home_value)
        shortfall = np.maximum(families.total(people.wanted_home) * world.economy.index(year) - value, 0.0)
        legacy = np.clip(
            _INHERITANCE_FOR_HOME * families.total(people.estates_received), 0.0, _savings(people)
        )
        luck = world.draws.uniform(people.unit_id[families.first], year, "moving home")
        room = np.maximum(self._largest_loan(people, year, world) - families.total(people.mortgage), 0.0)

        from_legacy = np.minimum(legacy, shortfall)
        borrowed = np.minimum(room, shortfall - from_legacy) * (luck < 1 / _YEARS_BETWEEN_MOVES)
        self._pay_for(people, from_legacy + borrowed, from_legacy)
        _repay(people, legacy - from_legacy)

    def _repay_early(self, people: People, year: int, world: World) -> None:
        """Pensioners repay from savings. After its term, or hardship, a smaller home clears what is left."""
        families = people.families
        economy = world.economy
        reserve = _RESERVE * economy.typical_spending * economy.index(year)
        is_due = (people.mortgage_years_left[families.first] == 0) | (families.total(people.had_hardship) > 0)
        has_pension = families.total(people.pension_drawn) > 0
        _repay(people, (is_due | has_pension) * np.maximum(_savings(people) - reserve, 0.0))

        rows = np.flatnonzero(is_due[families.unit] & (people.mortgage > _TRIFLE * people.home_value))
        smallest = _SMALLEST_HOME * self._price(people, families.adults, 0.0, world) * economy.index(year)
        too_little = families.total(people.home_value - people.mortgage) < smallest
        _sell(people, rows[too_little[families.unit[rows]]])
        people.home_value[rows] -= people.mortgage[rows]
        people.mortgage[rows] = 0.0
        people.wanted_home[rows] = 0.0

    def _largest_loan(self, people: People, year: int, world: World) -> Floats:
        """Lenders count last year's earnings, from the jobs that people still have."""
        growth = world.economy.index(year) / world.economy.index(year - 1)
        earnings = people.families.total(np.maximum(people.earnings, 0.0) * people.offered)
        return self.lender.largest_loan(earnings * growth, _age(people))

    def _pay_for(self, people: People, price: Floats, cash: Floats) -> None:
        """Add this much to each unit's home. If the cash is not enough, the whole mortgage starts again."""
        people.home_value += _each_adults_share(people, price)
        borrows = _each_adults_share(people, price - cash) > _TRIFLE * people.home_value
        people.mortgage += _each_adults_share(people, price - cash)
        people.savings -= _each_adults_share(people, cash)
        people.mortgage_years_left[borrows] = self.lender.term(_age(people))[people.families.unit[borrows]]

    def _price(self, people: People, adults: Array, spread: float, world: World) -> Floats:
        """Of the home that each unit wants, at the base year's wages."""
        economy = world.economy
        families = people.families
        typical = self.price_in_years_of_pay * economy.male_wage * economy.full_time * WEEKS
        logs = _LOG_RISE_WITH_WAGE * families.adults_mean(wage_z_score(people, world))
        if spread:
            luck = world.draws.normal(people.unit_id[families.first], FOR_LIFE, "house price")
            logs += spread * luck - spread**2 / 2
        return np.asarray(typical * np.interp(adults, [1, 2], [_SINGLE_PRICE, 1.0]) * np.exp(logs))

    def _own(self, people: People, value: Array, mortgage: Floats, years_left: Ints) -> None:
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
        social = likelier_with(-wage_z_score(people, world, rows), self.social_share, luck)
        # The economy's rent is the mean over both kinds.
        private_ratio = (
            1 / (1 - self.social_share * (1 - self.social_rent_ratio)) if self.social_share < 1 else 1.0
        )
        people.homes_rent_ratio[rows] = private_ratio * np.where(social, self.social_rent_ratio, 1.0)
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
        families = people.families
        units = chosen.units
        value = families.total(people.home_value)
        mortgage = families.total(people.mortgage)
        interest = self.mortgage_rate * mortgage
        repayment = units.mortgage_payment - interest
        # Payments that fall short put off the end of the term, but not beyond the lender's last age.
        years_left = people.mortgage_years_left[families.first]
        years_left = years_left - (units.repaying | (_age(people) + years_left >= self.repaid_by_age))
        self._own(people, value, np.maximum(mortgage - repayment, 0.0), years_left)
        return {
            "home_value": value,
            "mortgage": mortgage,
            "mortgage_interest": interest,
            "mortgage_repayment": repayment,
        }


def give_up_homes(people: People, rows: Ints) -> None:
    """These adults become tenants. What becomes of their equity is for the caller to say."""
    for column in (people.home_value, people.mortgage, people.wanted_home, people.mortgage_years_left):
        column[rows] = 0
    people.co_owner_id[rows] = NOBODY
    people.owned_before[rows] = False
    people.renter[rows] = True


def _sell(people: People, rows: Ints) -> None:
    people.savings[rows] += people.home_value[rows] - people.mortgage[rows]
    give_up_homes(people, rows)


def _repay(people: People, most: Floats) -> None:
    """Each unit pays off its mortgage from its savings, up to this much."""
    repaid = _each_adults_share(people, np.minimum(most, people.families.total(people.mortgage)))
    people.savings -= repaid
    people.mortgage -= repaid


def _each_adults_share(people: People, amounts: Floats) -> Floats:
    families = people.families
    return np.asarray(people.adult * (amounts / families.adults)[families.unit])


def _savings(people: People) -> Floats:
    return np.maximum(people.families.total(people.savings), 0.0)


def _age(people: People) -> Ints:
    """Of each unit's adults: their mean, rounded down."""
    return people.families.adults_mean(people.age).astype(np.int64)


def _typical_years_owned(people: People) -> Ints:
    return np.maximum(_age(people) - (_FIRST_BUYING_AGE + _LAST_BUYING_AGE) // 2, 0)


def _usual_earnings(people: People, world: World) -> Floats:
    """What each unit earns in a usual year, or did in its prime if it is older, at the base year's wages."""
    prime = world.wages.typical(people.female, np.minimum(people.age, _PRIME_AGE))
    wage = (
        hourly_wage(people, people.wage_level, world) * prime / world.wages.typical(people.female, people.age)
    )
    return people.families.total(wage * people.adult) * _SHARE_OF_FULL_TIME * world.economy.full_time * WEEKS
