"""A generated country whose truth is known, with a survey and a sample of tax returns drawn from it.

The numbers are made up, on the scale of Malaysia's in 2019. None is an estimate for Malaysia.
"""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from dynsim.rules import load_system
from dynsim.survey.couples import recombine, split_couples
from dynsim.survey.distribution import gini_coefficients
from dynsim.survey.filing import FilingRule, assess_taxes, impute_filing, tax_statistics
from taxdb.errors import InputError
from taxdb.support.arrays import Floats
from taxdb.support.draws import uniform
from taxdb.support.files import replacing
from taxdb.tables import write_table

SYSTEM = "mys-2019"
HOUSEHOLDS = 100_000
POPULATION = 7_300_000
TAIL_ALPHA = 2.2
TAIL_SHARE = 0.2
REPORTED_IN_FULL = 250_000
TRUE_FILING = FilingRule(fp0=0.05, fpm=0.3, txm=150, tx1=900)
LIABILITIES = (20_000, 40_000)
_RELIEFS = {"life_insurance": 2000, "other_insurance": 1200, "lifestyle": 1500}
_FAMILY = ["unit_id", "weight", "adults", "married", "children_under_5", "children_5_plus"]


def bundled_recipes() -> dict[str, Path]:
    """The recipes that come with dynsim, by name."""
    return {path.stem: path for path in sorted((Path(__file__).parent / "recipes").glob("*.toml"))}


def write_example(folder: str | Path) -> dict[str, Any]:
    """Write the four recipes, and the files that they read, in `folder`. Returns what `truth.json` holds."""
    folder = Path(folder)
    system = load_system(SYSTEM)
    texts = {path.name: path.read_text(encoding="utf-8") for path in bundled_recipes().values()}
    for name in (*texts, "survey.csv", "returns.csv", "targets.toml", "truth.json"):
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists, and may hold your changes. Choose a new folder.")
    households = _households()
    people = assess_taxes(
        impute_filing(split_couples(households, system=system), system, TRUE_FILING, seed=1), system
    )
    truth = tax_statistics(people, above=LIABILITIES)
    above = ", ".join(f"{amount} = {truth[f'filers_above_{amount}']:.0f}" for amount in LIABILITIES)
    texts["targets.toml"] = (
        f"revenue = {truth['revenue']:.0f}\nfilers = {truth['filers']:.0f}\nfilers_above = {{ {above} }}\n"
    )
    truth |= gini_coefficients(recombine(people, system=system), transfers=system) | {"alpha": TAIL_ALPHA}
    texts["truth.json"] = json.dumps(truth, indent=2) + "\n"
    with ExitStack() as together:
        for name, text in texts.items():
            together.enter_context(replacing(folder / name)).write_text(text, encoding="utf-8")
        for name, table in ("survey.csv", _survey(households)), ("returns.csv", _returns(people)):
            write_table(table.round(2), together.enter_context(replacing(folder / name)))
    return truth


def _draw(purpose: str) -> Floats:
    return uniform(np.arange(HOUSEHOLDS), "survey example", purpose)


def _lognormal(purpose: str, median: Floats | float, spread: float) -> Floats:
    return np.asarray(median * np.exp(spread * ndtri(_draw(purpose))))


def _households() -> pd.DataFrame:
    couple = _draw("couple") < 0.75
    age = np.floor(22 + 55 * _draw("age") ** 1.3)
    children = np.floor(_draw("children") * 4.5 * (age < 55) * np.where(couple, 1, 0.35))
    young = np.floor(_draw("young") * (children + 1) * (age < 40)).clip(0, 2)
    works = _draw("works") < np.where(age < 62, 0.93, 0.4)
    rank = _draw("rank")
    edge = 42_000 * np.exp(0.75 * ndtri(1 - TAIL_SHARE))
    tail = edge * ((1 - rank) / TAIL_SHARE) ** (-1 / TAIL_ALPHA)
    pooled = works * np.where(rank < 1 - TAIL_SHARE, 42_000 * np.exp(0.75 * ndtri(rank)), tail)
    spouse = couple * (_draw("spouse works") < 0.75) * (0.15 + 0.35 * _draw("spouse's share")) * pooled
    affluence = np.log((pooled + 10_000) / 80_000)
    columns = {
        "unit_id": np.arange(1, HOUSEHOLDS + 1),
        "weight": POPULATION / HOUSEHOLDS,
        "adults": 1 + couple,
        "married": couple.astype(np.int64),
        "age": age,
        "age_2": np.where(couple, np.maximum(age - np.floor(6 * _draw("age gap")), 20), np.nan),
        "children_under_5": young,
        "children_5_plus": children - young,
        "area": np.where(_draw("urban") < expit(1.5 + affluence), "urban", "rural"),
        "earnings_1": pooled - spouse,
        "earnings_2": spouse,
        "investment_income": (_draw("landlord") < expit(affluence - 2.2))
        * _lognormal("rents", 3000 + pooled / 15, 1),
        "transfers": (_draw("recipient") < expit(-affluence - 0.5))
        * _lognormal("transfers", np.where(works, 4000.0, 12_000.0), 0.6),
    }
    for adult, earnings in (1, pooled - spouse), (2, spouse):
        for name, median in _RELIEFS.items():
            claims = _draw(f"claims {name} {adult}") < 0.7 * earnings / (earnings + 40_000)
            columns[f"{name}_{adult}"] = claims * _lognormal(f"{name} {adult}", median, 0.6)
    return pd.DataFrame(columns)


def _survey(households: pd.DataFrame) -> pd.DataFrame:
    """A quarter of the households, with earnings pooled, top earnings understated and no tax variables."""
    chance = np.where(households["area"] == "rural", 0.34, 0.22)
    pooled = households["earnings_1"] + households["earnings_2"]
    survey = households[[*_FAMILY, "age", "age_2", "area", "transfers"]].assign(
        weight=households["weight"] / chance,
        earnings_1=np.minimum(pooled, REPORTED_IN_FULL * (pooled / REPORTED_IN_FULL) ** 0.8),
    )
    return survey[_draw("surveyed") < chance]


def _returns(people: pd.DataFrame) -> pd.DataFrame:
    """Every second filer in order of income, with only what a tax form asks."""
    filers = people[people["filer"] == 1].sort_values("private_income", kind="stable").iloc[1::2]
    columns = [*_FAMILY, "dependent_spouse", "earnings_1", "investment_income", *(f"{n}_1" for n in _RELIEFS)]
    return filers[columns].assign(weight=2 * filers["weight"]).sort_values("unit_id")
