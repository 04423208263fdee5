"""Mortgages: what a lender will lend, and the bookkeeping of buying, repaying and selling."""

from dataclasses import dataclass

import numpy as np

from dynsim.population.people import NOBODY, People
from taxdb.support.arrays import Array, Floats, Ints

TRIFLE = 1e-9
"""A debt below this share of a home's value is a rounding error."""


@dataclass(frozen=True)
class Lender:
    """What can be borrowed, and the arithmetic of a loan with level payments."""

    rate: float
    longest_term: int
    repaid_by_age: int
    loan_to_earnings: float
    most_payment: float
    """As a share of earnings."""

    def term(self, age: Array) -> Ints:
        """The years that a new loan runs for. It is 0 for someone too old to get one."""
        return np.asarray(np.clip(self.repaid_by_age - age, 0, self.longest_term).astype(np.int64))

    def largest_loan(self, earnings: Floats, age: Array) -> Floats:
        """The lower of two limits: a multiple of earnings, and what they could repay within the term."""
        affordable = self.most_payment * self.annuity(self.term(age))
        return np.asarray(earnings * np.minimum(self.loan_to_earnings, affordable))

    def annuity(self, years: Array | int) -> Floats:
        """The loan that a payment of 1 a year clears in this time."""
        years = np.asarray(years, dtype=float)
        return np.asarray((1 - (1 + self.rate) ** -years) / self.rate if self.rate else years)

    def share_left(self, term: Ints, years_paid: Ints) -> Floats:
        """How much of a loan is still owed after some years of level payments."""
        return self.annuity(np.maximum(term - years_paid, 0)) / self.annuity(np.maximum(term, 1))


def set_homes(people: People, value: Array, mortgage: Floats, years_left: Ints) -> None:
    """Give each unit a home and a mortgage, which its adults share equally."""
    families = people.families
    families.set_adults(people.home_value, value / families.adults)
    families.set_adults(people.mortgage, mortgage / families.adults)
    families.set_adults(people.mortgage_years_left, np.maximum(years_left, 0))


def pay_for_homes(people: People, price: Floats, cash: Floats, lender: Lender) -> None:
    """Add this much to each unit's home. If the cash is not enough, the whole mortgage starts again."""
    people.home_value += each_adults_share(people, price)
    borrows = each_adults_share(people, price - cash) > TRIFLE * people.home_value
    people.mortgage += each_adults_share(people, price - cash)
    people.savings -= each_adults_share(people, cash)
    people.mortgage_years_left[borrows] = lender.term(mean_age(people))[people.families.unit[borrows]]


def give_up_homes(people: People, rows: Ints) -> None:
    """These adults become tenants. What becomes of their equity is for the caller to say."""
    for column in (people.home_value, people.mortgage, people.wanted_home, people.mortgage_years_left):
        column[rows] = 0
    people.co_owner_id[rows] = NOBODY
    people.owned_before[rows] = False
    people.renter[rows] = True


def sell_homes(people: People, rows: Ints) -> None:
    """These adults become tenants, with their equity added to their savings."""
    people.savings[rows] += people.home_value[rows] - people.mortgage[rows]
    give_up_homes(people, rows)


def repay_mortgages(people: People, most: Floats) -> None:
    """Each unit pays off its mortgage from its savings, up to this much."""
    repaid = each_adults_share(people, np.minimum(most, people.families.total(people.mortgage)))
    people.savings -= repaid
    people.mortgage -= repaid


def each_adults_share(people: People, amounts: Floats) -> Floats:
    """An amount of each unit's, as a column of people in which its adults have equal parts."""
    families = people.families
    return np.asarray(people.adult * (amounts / families.adults)[families.unit])


def spare_savings(people: People) -> Floats:
    """Each unit's savings, or nothing if it is in debt."""
    return np.maximum(people.families.total(people.savings), 0.0)


def mean_age(people: People) -> Ints:
    """The mean age of each unit's adults, rounded down."""
    return people.families.adults_mean(people.age).astype(np.int64)
