"""Income from companies, let property and trusts: assets that the accounts do not follow."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from dynsim.population.attributes import Attribute, ratio_of
from dynsim.population.draws import FOR_LIFE
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.processes.process import Circumstances, Memoryless, World
from dynsim.processes.wages import above_typical, wage_z_score
from dynsim.profiles.ages import Chances, at_ages
from dynsim.profiles.economy import WEEKS
from taxdb.support.arrays import Floats
from taxdb.support.settings import Settings

_LUCKIEST = 2.5
"""In standard deviations. The very rich are so by their wages, which the sample follows densely."""


class Holding(Settings):
    """One kind of asset. People keep their luck for life, and their income from it follows their wages."""

    holders: Chances
    """The share of adults who have it, by age."""
    correlation: float = Field(ge=0, le=0.95)
    """Of having it, with lasting wages."""
    income: float = Field(ge=0, le=10)
    """What it yields a holder on the typical wage, on average, in years of a man's typical pay."""
    elasticity: float = Field(ge=0, le=1.5)
    """Of that income, to the lasting wage."""
    spread: float = Field(ge=0, le=2)
    """The standard deviation of its log, at a given wage."""

    def chance(self, people: People, rank: Floats) -> Floats:
        score = ndtri(at_ages(self.holders, people.age)) + self.correlation * rank
        return np.asarray(people.adult * ndtr(score / np.sqrt(1 - self.correlation**2)))

    def mean_income(self, log_wage: Floats, world: World) -> Floats:
        pay = world.economy.male_wage * world.economy.full_time * WEEKS
        return np.asarray(self.income * pay * np.exp(self.elasticity * log_wage))


class Investments(Memoryless):
    """These incomes are added to the interest on savings, to make `investment_income`."""

    dividends: Holding
    rents: Holding
    other: Holding
    """It is taxed as interest."""
    savings_in_shares: float = Field(ge=0, le=1)
    """The share of the return on savings that comes as dividends."""
    owners_pay_ratio: float = Field(default=1.0, gt=0, le=1)
    """The share of their wage that holders of `dividends` take as pay. Most own the company they work for."""

    def attributes(self) -> Sequence[Attribute]:
        """Amounts are at the base year's wages."""
        return (
            Attribute("dividends", 0.0),
            Attribute("rents", 0.0),
            Attribute("holds_capital", False),
            ratio_of("owners", "wage_ratio"),
        )

    def for_survey(self, survey: Survey) -> None:
        """A table has its own investment income."""

    def typical(self, people: People, year: int, world: World) -> None:
        """People plan on what those of their age and wage get on average."""
        rank = wage_z_score(people, world)
        log_wage = above_typical(people, world)
        expected = {
            name: holding.chance(people, rank) * holding.mean_income(log_wage, world)
            for name, holding in self._holdings.items()
        }
        self._set(people, expected)

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        economy = world.economy
        index = world.economy.index(year)
        on_savings = economy.savings_return * np.maximum(people.families.total(people.savings), 0.0)
        shown = {
            "dividend_income": index * people.families.total(people.dividends)
            + self.savings_in_shares * on_savings,
            "property_income": index * people.families.total(people.rents),
        }
        return Circumstances(shown, {})

    @property
    def _holdings(self) -> dict[str, Holding]:
        return {"dividends": self.dividends, "rents": self.rents, "other": self.other}

    def _update(self, people: People, world: World) -> None:
        rank = wage_z_score(people, world)
        log_wage = above_typical(people, world)
        incomes = {}
        for name, holding in self._holdings.items():
            chance = holding.chance(people, rank)
            rows = np.flatnonzero(world.draws.happens(people.person_id, FOR_LIFE, f"has {name}", chance))
            luck = np.minimum(world.draws.normal(people.person_id[rows], FOR_LIFE, name), _LUCKIEST)
            ratio = np.exp(holding.spread * luck - holding.spread**2 / 2)
            incomes[name] = np.zeros(len(people))
            incomes[name][rows] = holding.mean_income(log_wage[rows], world) * ratio
        self._set(people, incomes)
        people.holds_capital = people.unexplained_investment_income > 0
        people.owners_wage_ratio = np.where(people.dividends > 0, self.owners_pay_ratio, 1.0)

    @staticmethod
    def _set(people: People, incomes: dict[str, Floats]) -> None:
        people.dividends = incomes["dividends"]
        people.rents = incomes["rents"]
        people.unexplained_investment_income = sum(incomes.values())
