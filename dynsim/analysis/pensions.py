"""What pension analysts report: cost and income rates, the actuarial balance, and what each cohort gets."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from dynsim.analysis.budget import budget_signs
from dynsim.analysis.lives import COMPLETED_FROM
from dynsim.economics.inequality import quantile
from dynsim.processes.pension_records import CAREER_START
from dynsim.processes.public_pensions import RECORD_HOLDER
from dynsim.profiles.ages import AGES
from dynsim.runs.reader import Run, emigrants_of
from taxdb.support.arrays import Floats

KEYS = {
    "pension_finances": ["year", "measure"],
    "pension_balance": ["first_year", "last_year", "measure"],
    "pension_cohorts": ["cohort", "by", "group", "measure"],
}
"""The tables, and the columns that name a row of each."""
HORIZONS = (25, 50, 75)
FEWEST_LIVES = 20
"""A group with fewer simulated people than this is left out."""
_CONTRIBUTIONS = re.compile("national_insurance|social_insurance|payroll_tax|contribution")
_OF_ADULTS = {
    "pay": "earnings",
    "pension": "state_pension",
    "female": "female",
    "holder": RECORD_HOLDER,
    "career_pay": "pension_career_pay",
    "claim_age": "pension_claim_age",
    "disabled": "pension_for_disability",
}
_POVERTY = ("old_age_poverty_rate", "old_age_poverty_rate_after_housing")
_YEARS_OF_DEATHS = 10


def has_pensions(run: Run) -> bool:
    """Whether a run has public pensions, and is recent enough to have the columns that are read here."""
    return run.scenario.public_pension is not None and f"{RECORD_HOLDER}_1" in run.units(run.years[0])


def contribution_programmes(run: Run) -> list[str]:
    """The programmes that count as contributions, if the scheme has no rate of its own."""
    signs = budget_signs(run.scenario, run.signs)
    return [name for name, sign in signs.items() if sign > 0 and _CONTRIBUTIONS.search(name)]


def pension_tables(run: Run) -> dict[str, pd.DataFrame]:
    """A run's tables of `KEYS`, each with a column `value`."""
    totals = []
    lives = _PensionLives(run)
    for year, adults in _adults_by_year(run):
        amounts = adults[["pension", "taxable_pay", "paid_in"]].assign(pensioners=adults["pension"] > 0)
        totals.append(amounts.mul(adults["weight"], axis=0).sum(min_count=1))
        lives.add(year, adults)
    finances = _finances(pd.DataFrame(totals, index=run.years), run.summary.set_index("year"))
    by_year = finances.rename_axis("year").reset_index().melt("year", var_name="measure")
    return {
        "pension_finances": by_year.sort_values("year", kind="stable", ignore_index=True),
        "pension_balance": _balances(finances, run.scenario.economy.savings_return),
        "pension_cohorts": _cohorts(lives.ended()),
    }


def pension_effects(base: Run, reform: Run) -> dict[str, pd.DataFrame]:
    """Each of `KEYS`, with `base`, `reform` and `effect`. Each run's people are ranked by their own pay."""
    before = pension_tables(base)
    after = pension_tables(reform)
    tables = {}
    for name, keys in KEYS.items():
        both = before[name].rename(columns={"value": "base"})
        both = both.merge(after[name].rename(columns={"value": "reform"}), on=keys)
        tables[name] = both.assign(effect=both["reform"] - both["base"])
    return tables


def _adults_by_year(run: Run) -> Iterator[tuple[int, pd.DataFrame]]:
    """Each year's adults by id, with their pay, pension, taxable pay and contributions."""
    scenario = run.scenario
    assert scenario.public_pension is not None
    rate = scenario.public_pension.contribution_rate
    programmes = contribution_programmes(run)
    law = scenario.public_pension.law_in(scenario.economy, run.years[0], (None, None))
    columns = [f"{name}_{adult}" for name in _OF_ADULTS.values() for adult in "12"]
    for year in run.years:
        units = run.units(year, ["unit_id", "weight", "age", "age_2", *columns, *programmes])
        people = run.people(year, ["person_id", "unit_id", "adult"])
        people = people[people["adult"]]
        row = np.searchsorted(units["unit_id"], people["unit_id"])
        place = (people["person_id"] != people["unit_id"]).to_numpy().astype(np.int64)
        pairs = {name: [f"{column}_1", f"{column}_2"] for name, column in _OF_ADULTS.items()}
        adults = pd.DataFrame(
            {
                name: units[pair].to_numpy()[row, place]
                for name, pair in (pairs | {"age": ["age", "age_2"]}).items()
            },
            index=people["person_id"],
        )
        adults["weight"] = units["weight"].to_numpy()[row]

        wages = scenario.economy.index(year)
        pay = adults["pay"].clip(lower=0).to_numpy()
        counted = [rule.counted(pay / wages) for rule in (law.rule, law.reformed)]
        adults["taxable_pay"] = wages * (counted[0] + law.phase(year) * (counted[1] - counted[0]))
        if rate is not None:
            adults["paid_in"] = rate * adults["taxable_pay"]
        elif programmes:
            units_pay = np.bincount(row, pay)[row]
            share = np.divide(pay, units_pay, out=1.0 * (place == 0), where=units_pay > 0)
            adults["paid_in"] = share * units[programmes].sum(axis=1).to_numpy()[row]
        else:
            adults["paid_in"] = np.nan
        yield year, adults


def _finances(totals: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    payroll, gdp = (amounts.where(amounts > 0) for amounts in (totals["taxable_pay"], summary["gdp"]))
    return pd.DataFrame(
        {
            "pensioners": totals["pensioners"],
            "spending": totals["pension"],
            "contributions": totals["paid_in"],
            "taxable_payroll": totals["taxable_pay"],
            "gdp": summary["gdp"],
            "share_of_gdp": totals["pension"] / gdp,
            "cost_rate": totals["pension"] / payroll,
            "income_rate": totals["paid_in"] / payroll,
            "annual_balance": (totals["paid_in"] - totals["pension"]) / payroll,
            **{name: summary[name] for name in _POVERTY if name in summary},
        }
    )


def _balances(finances: pd.DataFrame, interest: float) -> pd.DataFrame:
    """The actuarial balance over the usual horizons that the run covers, and over all of it, with no fund."""
    discounted = finances.div((1 + interest) ** np.arange(len(finances)), axis=0)
    rows = []
    for years in sorted({*(each for each in HORIZONS if each < len(finances)), len(finances)}):
        value = discounted.iloc[:years].sum(min_count=1)
        payroll = value["taxable_payroll"] or np.nan
        gdp = value["gdp"] or np.nan
        measures = {
            "cost_rate": value["spending"] / payroll,
            "income_rate": value["contributions"] / payroll,
            "actuarial_balance": (value["contributions"] - value["spending"]) / payroll,
            "actuarial_balance_over_gdp": (value["contributions"] - value["spending"]) / gdp,
        }
        rows += [(finances.index[0], finances.index[years - 1], *each) for each in measures.items()]
    return pd.DataFrame(rows, columns=[*KEYS["pension_balance"], "value"])


class _Deaths(NamedTuple):
    """The weight of those at risk, and of those who died, by sex and age."""

    at_risk: Floats
    died: Floats


class _PensionLives:
    """Each adult's benefits and contributions so far, at the first year's wages. Give it each year in order.

    It follows those who are under pension age in the first year, and old enough in the last.
    """

    def __init__(self, run: Run) -> None:
        self._years = run.years
        self._economy = run.scenario.economy
        self._emigrants = emigrants_of(run) or []
        self._living = pd.DataFrame()
        self._dead = list[pd.DataFrame]()
        self._deaths = _Deaths(*np.zeros((2, 2, len(AGES))))
        self._pension_age = run.pension_age(run.years[0])
        self._uprating = 1.0

    def add(self, year: int, adults: pd.DataFrame) -> None:
        economy = self._economy
        first_year = self._years[0]
        wages = economy.index(year) / economy.index(first_year)
        now = adults.assign(born=year - adults["age"], pension=adults["pension"] / wages)
        career_pay = now["career_pay"] * economy.index(first_year)
        if year == first_year:
            # Earlier pay bore contributions at the first year's average rate.
            rate = (now["weight"] @ now["paid_in"]) / ((now["weight"] @ now["pay"].clip(lower=0)) or np.nan)
            before = pd.DataFrame(
                {"benefits": 0.0, "contributions": rate * career_pay, "replacement_rate": np.nan}
            )
        else:
            self._bury(year, now)
            before = self._living.reindex(now["holder"]).set_axis(now.index)
            in_payment = (before["pension"] > 0) & before["claim_age"].notna()
            self._uprating = (
                (now["pension"] / before["pension"])[in_payment].median() if in_payment.any() else 1.0
            )
        now["benefits"] = before["benefits"].fillna(0.0) + now["pension"]
        now["contributions"] = before["contributions"].fillna(0.0) + now["paid_in"] / wages
        now["mean_pay"] = career_pay / (np.fmin(now["age"], now["claim_age"]) - CAREER_START).clip(lower=1)
        retires = now["claim_age"].notna() & ~now["disabled"].astype(bool) & (now["mean_pay"] > 0)
        now["replacement_rate"] = before["replacement_rate"].fillna(
            (now["pension"] / now["mean_pay"])[retires]
        )
        self._living = now

    def ended(self) -> pd.DataFrame:
        """A row for each life. Those who outlive the run go on at its last death rates and uprating."""
        at_risk, died = self._deaths
        surviving = 1 - np.divide(died, at_risk, out=np.ones_like(died), where=at_risk > 0)
        to_come = np.zeros_like(surviving)
        for age in reversed(AGES[:-1]):
            to_come[:, age] = surviving[:, age] * self._uprating * (1 + to_come[:, age + 1])
        living = self._living
        years = to_come[living["female"].astype(int), living["age"].astype(int)]
        lives = pd.concat(
            [*self._dead, living.assign(benefits=living["benefits"] + years * living["pension"])]
        )
        is_seen = (self._years[0] - lives["born"] < self._pension_age) & (
            self._years[-1] - lives["born"] >= COMPLETED_FROM
        )
        return lives[is_seen]

    def _bury(self, year: int, now: pd.DataFrame) -> None:
        """Close the lives of last year's adults who have died, and count them towards the death rates."""
        last = self._living[~self._living.index.isin(self._emigrants)]
        died = ~last.index.isin(now.index)
        self._dead.append(last[died])
        if year > self._years[-1] - _YEARS_OF_DEATHS:
            group = last["female"].astype(int), last["age"].astype(int)
            np.add.at(self._deaths.at_risk, group, last["weight"])
            np.add.at(self._deaths.died, group, last["weight"] * died)


def _cohorts(lives: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for _, cohort in lives.groupby(lives["born"] // 10):
        ranked = cohort.sort_values("mean_pay", kind="stable")
        middle = (ranked["weight"].cumsum() - ranked["weight"] / 2) / ranked["weight"].sum()
        groups = [("all", "all", ranked)]
        groups += [("sex", "female" if female else "male", each) for female, each in ranked.groupby("female")]
        groups += [
            ("earnings_fifth", str(int(n)), each)
            for n, each in ranked.groupby((1 + 5 * middle // 1).to_numpy())
        ]
        name = f"{int(cohort['born'].min())}-{int(cohort['born'].max())}"
        for by, group, members in (each for each in groups if len(each[2]) >= FEWEST_LIVES):
            rows += [(name, by, group, *each) for each in _over_life(members).items()]
    return pd.DataFrame(rows, columns=[*KEYS["pension_cohorts"], "value"])


def _over_life(lives: pd.DataFrame) -> dict[str, float]:
    benefits, contributions = (
        float(np.average(lives[name], weights=lives["weight"])) for name in ("benefits", "contributions")
    )
    retired = lives[lives["replacement_rate"].notna()]
    rates = retired["replacement_rate"].to_numpy()
    weights = retired["weight"].to_numpy()
    return {
        "replacement_rate": quantile(rates, weights, 0.5) if len(retired) else np.nan,
        "benefits": benefits,
        "contributions": contributions,
        "benefits_over_contributions": benefits / contributions if contributions > 0 else np.nan,
    }
