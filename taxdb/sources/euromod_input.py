"""A unit table as a EUROMOD person file, for a model that cannot be called from here."""

import warnings

import numpy as np
import pandas as pd

from taxdb.calculators.base import TOTALS
from taxdb.calculators.people import (
    child_ages,
    disability_awards,
    investment_parts,
    pay_and_profits,
    shared_by,
    uk_regions,
)
from taxdb.errors import DataWarning
from taxdb.sources import uk_awards
from taxdb.sources.euromod_variables import MARRIED, RENTING, TERTIARY, UNITED_KINGDOM
from taxdb.sources.frs_housing import REGIONS
from taxdb.support.arrays import Array, Floats
from taxdb.tables import ReadOptions, origin, read_units, unit_columns
from taxdb.tables.categories import sexes_of, words_in
from taxdb.tables.checks import UNNAMED
from taxdb.tables.columns import NUMERIC
from taxdb.tables.kinds import UK_COLUMNS
from taxdb.tables.options import AS_FOUND, PERIODS_IN_YEAR
from taxdb.tables.spelling import note_unused
from taxdb.tables.units import Source

MONTHS = PERIODS_IN_YEAR["month"]
WEEKS = PERIODS_IN_YEAR["week"]
PENSION_AGE = 66
SINGLE = 1
OWNER = 2
SOUTH_EAST = 9

# Values of `les`, the economic status.
PRE_SCHOOL = 0
SELF_EMPLOYED = 2
EMPLOYEE = 3
PENSIONER = 4
STUDENT = 6
INACTIVE = 7
SICK = 8

SCHOOL_STAGES = ((5, 0), (11, 2), (16, 3), (20, 4))
"""`dec` for those under each age. The rest are in tertiary education."""
LEAST_WEIGHT = 1e-6
"""The share of the mean weight given to a unit that stands for nobody, so that it comes back a donor."""
TAKE_UP_ADVICE = (
    "In UKMOD, switch off the extension BTA (Benefit Take-up Adjustments), which denies benefits at random."
)
_WRITTEN = (
    *(name for name in NUMERIC if name not in TOTALS),
    *(f"{stem}_{adult}" for stem in ("sex", "female", "profit_share") for adult in "12"),
    *(name for name in UK_COLUMNS if name.startswith(("daily_living", "mobility"))),
    *("region", "dividend_income", "property_income", "coverage_only"),
)


def to_euromod(units: Source, *, year: int | None = None, options: ReadOptions = AS_FOUND) -> pd.DataFrame:
    """A row for each person, in monthly money and under UKMOD's names. Each unit is a household.

    Write it to a `.txt` file, run the model on that, and read its output with `from_euromod`. Switch off
    UKMOD's extension BTA, or it will deny benefits to units at random.

    Args:
        units: A unit table, as a file or a DataFrame, in the cash of the year to be run.
        year: That year. UKMOD takes disability awards as amounts, and none is written without it.
        options: How to read the file, and the period of its money.
    """
    given = read_units(units, options, need=("adults", "age", "private_income"))
    note_unused(given, _WRITTEN)
    table = pd.DataFrame(unit_columns(given))
    origin.carry(given, table, UNNAMED)
    _warn_of_losses(table, year)
    household = _household(table)
    female = _is_female(table)
    adults = [
        pd.DataFrame(household | _adult(table, place, year) | {"dgn": 1 - female[place]}) for place in (0, 1)
    ]
    people = pd.concat([adults[0], adults[1][table["adults"] == 2], _children(table, household, female[0])])
    identifiers = ["idhh", "idperson", "idpartner", "idmother", "idfather"]
    people = people.fillna(0).astype(dict.fromkeys(identifiers, np.int64)).sort_values("idperson")
    return people[[*identifiers, *people.columns.drop(identifiers)]].reset_index(drop=True)


def _is_female(table: pd.DataFrame) -> tuple[Array, Array]:
    """Where it is not stated, an adult is of the other sex than their partner, and otherwise a man."""
    first = sexes_of(table, 1)
    second = sexes_of(table, 2)
    female = np.where(first == "", second == "male", first == "female")
    return female, np.where(second == "", ~female, second == "female")


def _bedrooms(table: pd.DataFrame) -> Array:
    """UKMOD's rule: one for the adults and one for each child from 16, and younger children share in pairs.

    From 10 they share only with their own sex. Children alternate in sex, eldest first, as they are written.
    """
    ages = child_ages(table)
    boy = np.arange(ages.shape[1]) % 2 == 1
    older = (ages >= 10) & (ages < 16)
    sharing = (ages < 10, older & boy, older & ~boy)
    return np.asarray(1 + (ages >= 16).sum(axis=1) + sum((each.sum(axis=1) + 1) // 2 for each in sharing))


def _regions(table: pd.DataFrame) -> Array:
    """UKMOD has the Family Resources Survey's codes."""
    codes = {name: code for code, name in REGIONS.items()}
    broad = pd.Series(uk_regions(table)).map(codes).fillna(SOUTH_EAST)
    if "region" not in table:
        return np.asarray(broad)
    return np.asarray(words_in(table, "region").map(codes).fillna(broad))


def _household(table: pd.DataFrame) -> dict[str, Array]:
    """What every member shares."""
    number = np.arange(1, len(table) + 1)
    weight = table["weight"].to_numpy()
    counts = (weight > 0) & (table.get("coverage_only", 0) == 0)
    return {
        "idhh": number,
        "idorighh": table["unit_id"].to_numpy() if table["unit_id"].dtype.kind == "i" else number,
        "idorigbenunit": np.ones_like(number),
        "dct": np.full(len(table), UNITED_KINGDOM),
        "drgn1": _regions(table),
        "dwt": np.where(counts, weight, LEAST_WEIGHT * (weight.mean() or 1)),
        "amrtn": np.where(table["renter"], RENTING[0], OWNER),
        "bhoro": _bedrooms(table),
        # UKMOD's data have four measures of the bill, each on every member.
        **{f"tmu0{measure}": table["council_tax"].to_numpy() / MONTHS for measure in (1, 2, 3, 4)},
    }


def _adult(table: pd.DataFrame, place: int, year: int | None) -> dict[str, Array]:
    """The first adult (place 0), who has the unit's costs and savings, or the second."""

    def own(stem: str) -> Floats:
        return np.asarray(np.nan_to_num(table[f"{stem}_{place + 1}"].to_numpy()))

    adults = table["adults"].to_numpy()
    first_id = 100 * np.arange(1, len(table) + 1) + 1
    age = (table["age_2"].fillna(table["age"]) if place else table["age"]).to_numpy()
    pay, profits = pay_and_profits(table)
    interest, dividends, rents = (each / adults for each in investment_parts(table))
    other = table["other_income"].to_numpy() / adults
    # As for PolicyEngine: out of pay if there is any, and otherwise into a personal pension.
    employed = pay.sum(axis=0) > 0
    saved = (
        table["pension_contributions"].to_numpy() * shared_by(np.where(employed, pay, abs(profits)))[place]
    )
    yearly = {
        "yem": pay[place],
        "yse": profits[place],
        "ypp": own("pension_income"),
        **dict.fromkeys(("yiy", "yiytx"), interest + dividends),
        "yittx": interest,
        "ydvtx": dividends,
        **dict.fromkeys(("ypr", "yprtx"), rents),
        **dict.fromkeys(("yot", "yot01"), other),
        "boact00": own("state_pension"),
        "tpcpe": saved * employed,
        "xpp": saved * ~employed,
        **({} if year is None else _awards(table, place, age, year)),
    }
    for variable, cost in ("xhcrt", "rent"), ("xhc", "rent"), ("xcc", "childcare"), ("tmu", "council_tax"):
        yearly[variable] = table[cost].to_numpy() * (place == 0)
    works = (own("earnings") != 0) | (own("hours") > 0)
    profits_share = shared_by(np.array([pay[place], abs(profits[place])]))[1]
    in_business = own("hours") * np.where(own("earnings") != 0, profits_share, own("self_employed"))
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
        "dhr": np.full(len(table), int(place == 0)),
        "lhw": own("hours"),
        "lhw00": own("hours") - in_business,
        "lhw01": in_business,
        "tpceepx": np.divide(yearly["tpcpe"], pay[place], out=np.zeros(len(table)), where=pay[place] > 0),
        "lcr01": own("carer"),
        "afc": table["savings"].to_numpy() * (place == 0),
    } | {name: values / MONTHS for name, values in yearly.items()}


def _awards(table: pd.DataFrame, place: int, age: Floats, year: int) -> dict[str, Floats]:
    """Yearly amounts. Over pension age it is attendance allowance, unless there is a mobility part."""
    daily_living, mobility = (
        WEEKS * rates[award.astype(np.int64)]
        for rates, award in zip(
            uk_awards.weekly_rates(year), disability_awards(table, place + 1), strict=True
        )
    )
    on_pip = (age < PENSION_AGE) | (mobility > 0)
    return {"bdiscwa": daily_living * on_pip, "bdimbwa": mobility, "bdioa": daily_living * ~on_pip}


def _children(table: pd.DataFrame, household: dict[str, Array], first_is_female: Array) -> pd.DataFrame:
    ages = child_ages(table)
    unit, place = np.nonzero(np.isfinite(ages))
    age = ages[unit, place]
    first = 100 * (unit + 1) + 1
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


def _warn_of_losses(table: pd.DataFrame, year: int | None) -> None:
    blank = (table["age"] >= PENSION_AGE) & table["state_pension_1"].isna()
    blank |= (table["age_2"] >= PENSION_AGE) & table["state_pension_2"].isna()
    partly_eligible = table["eligible_rent"] != table["rent"]
    unpaid = (table["disabled_1"] + table["disabled_2"] > 0) & (year is None)
    unsexed = (sexes_of(table, 1) == "") & (sexes_of(table, 2) == "")
    losses = {
        "are of pension age with a blank state pension. EUROMOD takes pensions as given, so they get none. "
        "Fill in state_pension_1 and state_pension_2": blank,
        "have take_up = 0, which the file cannot say. They are written as claiming": table["take_up"] == 0,
        "have an eligible_rent that is not their rent. Only the rent is written": partly_eligible,
        "have a disabled adult, whose award UKMOD takes as an amount. None is written without --year": unpaid,
        "give no adult's sex, so the first is written as a man. Fill in sex_1": unsexed,
    }
    for remark, rows in losses.items():
        if rows.any():
            warnings.warn(f"{rows.sum():,} of the units {remark}.", DataWarning, stacklevel=3)
