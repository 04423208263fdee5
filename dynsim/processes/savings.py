"""Savings and unsecured debt, the income that savings yield, and other private income."""

from collections.abc import Sequence

import numpy as np

from dynsim.population.attributes import Attribute
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.population.synthetic import likelier_with, with_means_by_age
from dynsim.processes.ageing import equivalence
from dynsim.processes.process import Circumstances, Process, World
from dynsim.processes.wages import hourly_wage, wage_z_score
from dynsim.profiles.ages import a_year_before, at_ages
from dynsim.profiles.economy import WEEKS
from taxdb.support.arrays import Floats

# How synthetic savings are spread about their means by age: assumptions.
_SHARE_WITH_ANY = 0.8
_LOG_NOISE = 1.3
_LOG_RISE_WITH_WAGE = 0.7
_WEEKS_OF_PAY_OWED = 4
_WORKLESS = 1.0
"""How far, in standard deviations, the luck of a unit of working age is lower if none of it works."""
# Tenants and parents on low pay soon spend their savings, since means tests tax them. What counts as low pay
# for an equivalent adult, in years of typical spending, is near where the UK's benefits run out.
_LOW_PAY = 0.35
_MORE_FOR_TENANTS = 0.5
_MORE_FOR_PARENTS = 0.45
_LOG_SPENT = 2.4


class Savings(Process):
    """Each adult's share of the unit's savings or debt. The year's accounts change them."""

    def attributes(self) -> Sequence[Attribute]:
        return (
            Attribute("savings", 0.0, wealth=1),  # The person's own share, negative for debt.
            Attribute("yield_ratio", 1.0),
            # At the base year's wages.
            Attribute("unexplained_investment_income", 0.0),
            Attribute("other_income", 0.0),
        )

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        if survey is None:
            _draw_savings(people, world)
            return
        columns = survey.columns
        economy = world.economy
        income = np.maximum(columns["investment_income"], 0.0)
        other = np.maximum(columns["other_income"], 0.0)
        losses = (columns["investment_income"] < 0) | (columns["other_income"] < 0)
        survey.note(losses, "have a loss, which lasts for the first year only")
        savings = columns["savings"]
        if not survey.has("savings") and economy.savings_return:
            savings = income / economy.savings_return
            survey.note(
                savings > 0, "give no savings, and are taken to have what would yield their investment income"
            )
        people.savings = survey.shared(people, savings - columns.get("debt", 0.0))
        # Someone whose savings yield less than the usual return keeps that lower rate. Any more is
        # taken to come from assets that the table does not show.
        usual = np.maximum(savings - columns.get("debt", 0.0), 0.0) * economy.savings_return
        if survey.has("investment_income"):
            ratio = np.divide(income, usual, out=np.ones(len(usual)), where=usual > income)
            people.families.set_adults(people.yield_ratio, ratio)
        index = economy.index(world.start_year)
        people.unexplained_investment_income = survey.shared(people, np.maximum(income - usual, 0.0)) / index
        people.other_income = survey.shared(people, other) / index

    def step_back(self, people: People, year: int, world: World) -> None:
        """People keep their place against the mean savings of their age."""
        ratio = a_year_before(world.cross_section.savings, people.age)
        people.savings *= ratio
        people.unexplained_investment_income *= ratio

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        families = people.families
        economy = world.economy
        wealth = families.total(people.savings)
        savings = np.maximum(wealth, 0.0)
        shown = {
            "savings": savings,
            "investment_income": investment_income(people, year, world),
            "other_income": families.total(people.other_income) * economy.index(year),
        }
        return Circumstances(shown, {"wealth": wealth})


def _draw_savings(people: People, world: World) -> None:
    """Means by age are the profile's. Around them, savings are skewed, and rise with wages and work."""
    families = people.families
    given = world.cross_section
    draws = world.draws
    year = world.start_year
    z_score = families.adults_mean(wage_z_score(people, world))[families.unit]
    index = world.economy.index(year)
    luck = draws.normal(people.unit_id, year, "any savings")
    age = families.adults_mean(people.age).astype(np.int64)[families.unit]
    # Those who have been out of work have run their savings down, and would otherwise all do so at once.
    has_work = families.total((people.hours > 0) & people.offered)[families.unit] > 0
    workless = 1.0 * (~has_work & (age < world.economy.first_drawing_age))
    usual = np.bincount(age, people.weight * workless)[age] / np.bincount(age, people.weight)[age]
    setback = _WORKLESS * (workless - usual)
    luck -= setback
    in_debt = ~likelier_with(
        z_score, 1 - at_ages(given.in_debt, age) * (age < world.economy.debt_free_age), luck
    )
    thrift = draws.normal(people.unit_id, year, "savings") - setback
    spent = _LOG_SPENT * _on_low_pay(people, world)[families.unit] * (age < world.economy.debt_free_age)
    relative = np.exp(_LOG_RISE_WITH_WAGE * z_score + _LOG_NOISE * thrift - spent)
    relative *= likelier_with(z_score, _SHARE_WITH_ANY, luck) & ~in_debt
    savings = with_means_by_age(people, relative, index * at_ages(given.savings, people.age))
    weekly_pay = index * world.wages.typical(people.female, people.age) * world.economy.full_time
    largest_debt = in_debt * people.adult * 2 * _WEEKS_OF_PAY_OWED * weekly_pay
    debt = largest_debt * draws.uniform(people.unit_id, year, "debt")
    families.set_adults(people.savings, families.adults_mean(savings - debt))


def _on_low_pay(people: People, world: World) -> Floats:
    """For tenants and parents: 1 if last year's pay was low, falling to 0 at half as much again."""
    families = people.families
    rents = people.renter[families.first]
    has_children = families.children > 0
    low = _LOW_PAY + _MORE_FOR_TENANTS * rents + _MORE_FOR_PARENTS * has_children
    low *= world.economy.typical_spending * equivalence(people)
    pay = (
        families.total(hourly_wage(people, people.wage_level, world) * people.hours * people.offered) * WEEKS
    )
    return np.asarray((rents | has_children) * np.interp(pay / low, [1.0, 1.5], [1.0, 0.0]))


def investment_income(people: People, year: int, world: World) -> Floats:
    """Each unit's, from its savings and from assets that the accounts do not follow."""
    families = people.families
    economy = world.economy
    savings = np.maximum(families.total(people.savings), 0.0)
    income = savings * economy.savings_return * families.adults_mean(people.yield_ratio)
    return np.asarray(income + families.total(people.unexplained_investment_income) * economy.index(year))
