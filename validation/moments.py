"""The model's counterparts of the statistics in targets.py."""

import numpy as np
import pandas as pd

from dynsim.profiles.economy import HOURS
from validation import targets
from validation.targets import SEXES


def adults(year):
    """A year's adults, each with the age of the unit's youngest child."""
    people, units = pd.DataFrame(year.people).query("adult"), pd.DataFrame(year.units).set_index("unit_id")
    youngest = units.filter(like="child_age_").min(axis=1)
    return people.assign(works=people.hours > 0, youngest=youngest[people.unit_id].to_numpy())


def employment(year):
    """By sex and the first age of a ten-year band. As in the survey, the youngest band counts children."""
    people = pd.DataFrame(year.people)
    return (people.hours > 0).groupby([people.sex, people.age // 10 * 10]).mean().to_dict()


def part_time_share(year):
    workers = adults(year).query("works and age < 65")
    return (workers.hours < HOURS[-1]).groupby(workers.sex).mean().to_dict()


def mean_wages(year):
    return adults(year).query("works").groupby("sex").wage.mean().to_dict()


def young_child_gap(year):
    """Employment of mothers whose youngest is 0 to 5, less that of mothers of older children."""
    mothers = adults(year).query("sex == 'female'").dropna(subset="youngest")
    return mothers.works[mothers.youngest <= 5].mean() - mothers.works[mothers.youngest > 5].mean()


def wealth_by_age(year, economy):
    """Mean savings and pension wealth of an adult in each ten-year band, at the base year's wages."""
    people, units = adults(year), pd.DataFrame(year.units).set_index("unit_id")
    shares = units[["wealth", "pension_wealth"]].div(units.adults * economy.index(year.year), axis=0)
    middle = (people.age.to_numpy() - 25) // 10 * 10 + 29.5
    return shares.loc[people.unit_id].groupby(middle).mean()


def work_gaps(year, folder):
    """Model less survey: employment in the bands from 20 to 69, part-time shares, and the young-child gap."""
    wanted, modelled, survey = targets.employment(folder), employment(year), targets.survey(folder)
    part_time = part_time_share(year)
    return (
        np.array([modelled[sex, age] - wanted[sex, age] for sex in SEXES for age in range(20, 70, 10)]),
        np.array([part_time[sex] - targets.PART_TIME_SHARE[sex] for sex in SEXES]),
        young_child_gap(year) - (survey["emp_with_child_0_5"] - survey["emp_with_child_6_18"]),
    )


def cohort_totals(year, economy):
    """For those born 1980-89, by age: how many, their hours, and their shares of money at 2017 wages."""
    people, units = pd.DataFrame(year.people), pd.DataFrame(year.units).set_index("unit_id")
    people = people[people.adult & (year.year - people.age).between(1980, 1989)]
    money = ["private_income", "disposable_income", "consumption", "wealth", "pension_wealth"]
    shares = units[money].div(units.adults * economy.index(year.year), axis=0).loc[people.unit_id]
    return shares.assign(hours=people.hours.to_numpy(), people=1).groupby(people.age.to_numpy()).sum()


def cohort_profiles(totals):
    """Means from 30 to 90, from the years' `cohort_totals`."""
    total = pd.concat(totals).groupby(level=0).sum().loc[30:90]
    return total.drop(columns="people").div(total.people, axis=0)
