"""A unit table as a EUROMOD person file, for a model that cannot be called from here."""

import warnings

import numpy as np
import pandas as pd

from taxdb.arrays import Array, Floats
from taxdb.calculators.base import TOTALS
from taxdb.calculators.people import child_ages, pay_and_profits, shared_by, uk_regions
from taxdb.errors import DataWarning
from taxdb.sources.euromod_variables import MARRIED, RENTING, TERTIARY, UK_REGIONS, UNITED_KINGDOM
from taxdb.tables import ReadOptions, origin, read_units, unit_columns
from taxdb.tables.categories import sexes_of
from taxdb.tables.checks import UNNAMED
from taxdb.tables.columns import NUMERIC
from taxdb.tables.options import AS_FOUND, PERIODS_IN_YEAR
from taxdb.tables.spelling import note_unused
from taxdb.tables.units import Source

MONTHS, PENSION_AGE = PERIODS_IN_YEAR["month"], 66
SINGLE, OWNER, SOUTH_EAST = 1, 2, 9
PRE_SCHOOL, SELF_EMPLOYED, EMPLOYEE, PENSIONER, STUDENT, INACTIVE, SICK = 0, 2, 3, 4, 6, 7, 8
"""Values of `les`, the economic status."""
SCHOOL_STAGES = ((5, 0), (11, 2), (16, 3), (20, 4))
"""`dec` for those under each age. The rest are in tertiary education."""
LEAST_WEIGHT = 1e-6
"""The share of the mean weight given to a unit that stands for nobody, so that it comes back a donor."""


def to_euromod(units: Source, *, options: ReadOptions = AS_FOUND) -> pd.DataFrame:
    """A row for each person, in monthly money and under UKMOD's names. Each unit is a household.

    Write it to a `.txt` file, run the model on that, and read its output with `from_euromod`.

    Args:
        units: A unit table, as a file or a DataFrame, in the cash of the year to be run.
        options: How to read the file, and the period of its money.
    """
    given = read_units(units, options, need=("adults", "age", "private_income"))
    note_unused(given, [*(set(NUMERIC) - set(TOTALS)), "region", "sex_1", "sex_2", "coverage_only"])
    table = pd.DataFrame(unit_columns(given))
    origin.carry(given, table, UNNAMED)
    _warn_of_losses(table)
    household = _household(table)
    female = [sexes_of(table, 1) == "female", sexes_of(table, 2) != "male"]
    adults = [pd.DataFrame(household | _adult(table, place) | {"dgn": 1 - female[place]}) for place in (0, 1)]
    people = pd.concat([adults[0], adults[1][table["adults"] == 2], _children(table, household, female[0])])
    identifiers = ["idhh", "idperson", "idpartner", "idmother", "idfather"]
    people = people.fillna(0).astype(dict.fromkeys(identifiers, np.int64)).sort_values("idperson")
    return people[[*identifiers, *people.columns.drop(identifiers)]].reset_index(drop=True)


def _household(table: pd.DataFrame) -> dict[str, Array]:
    """What every member shares."""
    number, weight = np.arange(1, len(table) + 1), table["weight"].to_numpy()
    counts = (weight > 0) & (table.get("coverage_only", 0) == 0)
    codes = {name: code for code, name in UK_REGIONS.items()}
    return {
        "idhh": number,
        "idorighh": table["unit_id"].to_numpy() if table["unit_id"].dtype.kind == "i" else number,
        "idorigbenunit": np.ones_like(number),
        "dct": np.full(len(table), UNITED_KINGDOM),
        "drgn1": pd.Series(uk_regions(table)).map(codes).fillna(SOUTH_EAST).to_numpy(),
        "dwt": np.where(counts, weight, LEAST_WEIGHT * (weight.mean() or 1)),
        "amrtn": np.where(table["renter"], RENTING[0], OWNER),
    }


def _adult(table: pd.DataFrame, place: int) -> dict[str, Array]:
    """The first adult (place 0), who has the unit's costs and savings, or the second."""

    def own(stem: str) -> Floats:
        return np.asarray(np.nan_to_num(table[f"{stem}_{place + 1}"].to_numpy()))

    adults, first_id = table["adults"].to_numpy(), 100 * np.arange(1, len(table) + 1) + 1
    age = (table["age_2"].fillna(table["age"]) if place else table["age"]).to_numpy()
    pay, profits = pay_and_profits(table)
    yearly = {
        "yem": pay[place],
        "yse": profits[place],
        "ypp": own("pension_income"),
        "yiy": table["investment_income"].to_numpy() / adults,
        "yot": table["other_income"].to_numpy() / adults,
        "boact00": own("state_pension"),
        "xpp": table["pension_contributions"].to_numpy() * shared_by(pay)[place],
    }
    for variable, cost in ("xhcrt", "rent"), ("xcc", "childcare"), ("tmu", "council_tax"):
        yearly[variable] = table[cost].to_numpy() * (place == 0)
    works = (own("earnings") != 0) | (own("hours") > 0)
    statuses = {
        SELF_EMPLOYED: works & (own("self_employed") > 0),
        EMPLOYEE: works,
        PENSIONER: (age >= PENSION_AGE) | (own("state_pension") > 0),
        SICK: own("disabled") > 0,
    }
    return {
        "idperson": first_id + place,
        "idpartner": np.where(adults == 2, first_id + 1 - place, 0),
        "dag": age,
        "dms": np.where(table["married"], MARRIED, SINGLE),
        "ddi": own("disabled"),
        "les": np.select(list(statuses.values()), list(statuses), INACTIVE),
        "lhw": own("hours"),
        "lcr01": own("carer"),
        "afc": table["savings"].to_numpy() * (place == 0),
    } | {name: values / MONTHS for name, values in yearly.items()}


def _children(table: pd.DataFrame, household: dict[str, Array], first_is_female: Array) -> pd.DataFrame:
    ages = child_ages(table)
    unit, place = np.nonzero(np.isfinite(ages))
    age, first = ages[unit, place], 100 * (unit + 1) + 1
    second = np.where(table["adults"].to_numpy()[unit] == 2, first + 1, 0)
    stages = [age < limit for limit, _ in SCHOOL_STAGES]
    children = {
        "idperson": first + 2 + place,
        "idmother": np.where(first_is_female[unit], first, second),
        "idfather": np.where(first_is_female[unit], second, first),
        "dag": age,
        "dgn": place % 2,
        "dms": SINGLE,
        "dec": np.select(stages, [stage for _, stage in SCHOOL_STAGES], TERTIARY),
        "les": np.where(stages[0], PRE_SCHOOL, STUDENT),
    }
    return pd.DataFrame({name: values[unit] for name, values in household.items()} | children)


def _warn_of_losses(table: pd.DataFrame) -> None:
    blank = (table["age"] >= PENSION_AGE) & table["state_pension_1"].isna()
    blank |= (table["age_2"] >= PENSION_AGE) & table["state_pension_2"].isna()
    partly_eligible = table["eligible_rent"] != table["rent"]
    losses = {
        "are of pension age with a blank state pension. EUROMOD takes pensions as given, so they get none. "
        "Fill in state_pension_1 and state_pension_2": blank,
        "have take_up = 0, which the file cannot say. The model's own take-up applies": table["take_up"] == 0,
        "have an eligible_rent that is not their rent. Only the rent is written": partly_eligible,
    }
    for remark, rows in losses.items():
        if rows.any():
            warnings.warn(f"{rows.sum():,} of the units {remark}.", DataWarning, stacklevel=3)
