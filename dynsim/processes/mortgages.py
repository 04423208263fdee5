"""What a lender will lend, and the arithmetic of a level mortgage."""

from dataclasses import dataclass

import numpy as np

from taxdb.support.arrays import Array, Floats, Ints


@dataclass(frozen=True)
class Lender:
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
