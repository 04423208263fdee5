"""The unit table as Tax-Calculator's input variables. A row is one tax return, so a couple files jointly."""

import numpy as np
import pandas as pd

from taxdb.arrays import Array, Floats
from taxdb.calculators.people import pay_and_profits, shared_by
from taxdb.tables import refuse_rows
from taxdb.tables.columns import CHILD_AGES, CHILD_COUNTS
from taxdb.tables.kinds import US_COLUMNS

FILING_STATUSES = {"single": 1, "joint": 2, "separate": 3, "head_of_household": 4, "widowed": 5}
SINGLE, JOINT, HEAD_OF_HOUSEHOLD = 1, 2, 4
ITEMISED = {
    "deductible_medical": "e17500",
    "deductible_state_tax": "e18400",
    "deductible_property_tax": "e18500",
    "deductible_interest": "e19200",
    "deductible_cash_gifts": "e19800",
    "deductible_other_gifts": "e20100",
    "deductible_miscellaneous": "e20400",
}
AS_GIVEN = ITEMISED | {
    "deductible_ira": "e03150",
    "deductible_student_interest": "e03210",
    "deductible_production": "e03240",
    "deductible_health_insurance": "e03270",
    "deductible_self_employed_plan": "e03300",
    "childcare": "e32800",
    "claimed_as_dependant": "DSI",
    "blind_1": "blind_head",
    "blind_2": "blind_spouse",
}
"""Columns that are one of its variables as they stand."""
SHARES = {
    "dividend_share": ("investment_income", "e00600"),
    "qualified_dividend_share": ("investment_income", "e00650"),
    "exempt_interest_share": ("investment_income", "e00400"),
    "capital_gains_share": ("investment_income", "e01100"),
    "alimony_share": ("other_income", "e00800"),
    "unemployment_share": ("other_income", "e02300"),
}
"""Each share's whole, and the variable that is that much of it."""
READS = (
    *("adults", "age", "age_2", *CHILD_AGES, *CHILD_COUNTS, "take_up", "childcare", "pension_contributions"),
    *("earnings_1", "earnings_2", "self_employment_income", "self_employed_1", "self_employed_2"),
    *("pension_income", "investment_income", "other_income", "state_pension_1", "state_pension_2"),
    *US_COLUMNS,
)


def from_units(units: pd.DataFrame) -> pd.DataFrame:
    """`units` has the unit table's defaults filled in. Any further column may be absent or blank."""
    variables = {variable: _stated(units, name) for name, variable in AS_GIVEN.items()}
    unlisted = _stated(units, "itemisable_expenses") - sum(variables[each] for each in ITEMISED.values())
    variables["e19200"] = variables["e19200"] + np.where(unlisted >= 1, unlisted, 0)
    variables |= _people(units) | _earnings(units) | _unearned(units)
    return pd.DataFrame(variables | {"RECID": np.arange(1, len(units) + 1)})


def _stated(units: pd.DataFrame, name: str, default: Array | float = 0.0) -> Floats:
    values = units[name].to_numpy(np.float64) if name in units else np.full(len(units), np.nan)
    return np.where(np.isnan(values), default, values)


def _people(units: pd.DataFrame) -> dict[str, Array]:
    couple, age = units["adults"].to_numpy() == 2, units["age"].to_numpy()
    age_2 = np.where(couple, _stated(units, "age_2", age), np.nan)
    adults, others = np.column_stack([age, age_2]), _stated(units, "other_dependants")
    children = _stated(units, "children_under_5") + _stated(units, "children_5_plus")
    ages = units[[name for name in CHILD_AGES if name in units]].to_numpy()
    unaged = children - np.isfinite(ages).sum(axis=1)

    def under(limit: int) -> Array:
        """Children whose ages are not given count as under 13."""
        return np.asarray((ages < limit).sum(axis=1) + unaged)

    def count(name: str, default: Array) -> Array:
        """Ages prevail over a stated count, which goes out of date as children grow."""
        return default if ages.shape[1] else _stated(units, name, default)

    everyone = 1 + couple + children + others
    minors = under(18) + (adults < 18).sum(axis=1)
    under_21 = (
        under(21)
        + (adults < 21).sum(axis=1)
        + np.minimum(_stated(units, "other_dependants_under_21"), others)
    )
    under_13 = count("children_under_13", under(13))
    return {
        "MARS": _filing_status(units, couple, children + others > 0),
        "age_head": age,
        "age_spouse": np.nan_to_num(age_2),
        "XTOT": everyone,
        "nu06": np.maximum((ages < 6).sum(axis=1), _stated(units, "children_under_5")),
        "nu13": under_13,
        "f2441": under_13,
        "n24": count("children_under_17", under(17)),
        "EIC": np.minimum(count("eitc_children", under(24)), 3),
        "nu18": minors,
        "n1820": under_21 - minors,
        "n21": everyone - under_21,
    }


def _filing_status(units: pd.DataFrame, couple: Array, has_dependants: Array) -> Array:
    usual = np.where(has_dependants, HEAD_OF_HOUSEHOLD, SINGLE)
    if "filing_status" in units:
        words = (
            units["filing_status"].astype("string").str.strip().str.lower().str.replace(" ", "_").fillna("")
        )
        stated = words.map(FILING_STATUSES).to_numpy(np.float64, na_value=np.nan)
        problem = f"'{{value}}' is not a filing status. Use {', '.join(FILING_STATUSES)}, or leave it blank."
        refuse_rows(units, np.isnan(stated) & (words != "").to_numpy(bool), "filing_status", problem)
        usual = np.where(np.isnan(stated) | (stated == JOINT), usual, stated)
    return np.where(couple, JOINT, usual)


def _earnings(units: pd.DataFrame) -> dict[str, Array]:
    pay, profits = pay_and_profits(units)
    contributions = np.minimum(shared_by(pay) * units["pension_contributions"].to_numpy(), pay)
    variables = {"pencon_p": contributions[0], "pencon_s": contributions[1]}
    for stem, amounts in ("e00200", pay - contributions), ("e00900", profits):
        variables |= {stem: amounts.sum(axis=0), f"{stem}p": amounts[0], f"{stem}s": amounts[1]}
    return variables


def _unearned(units: pd.DataFrame) -> dict[str, Array]:
    parts = {
        variable: _stated(units, share) * np.maximum(_stated(units, whole), 0)
        for share, (whole, variable) in SHARES.items()
    }
    parts["e00600"] = np.maximum(parts["e00600"], parts["e00650"])
    interest = _stated(units, "investment_income") - parts["e00600"] - parts["e00400"] - parts["e01100"]
    pensions = _stated(units, "pension_income")
    return parts | {
        "e00300": interest,
        # State tax refunds are taxed as ordinary income and have no other effect, so they stand for the rest.
        "e00700": _stated(units, "other_income") - parts["e00800"] - parts["e02300"],
        "e01500": pensions,
        "e01700": pensions - _stated(units, "exempt_pension_share") * np.maximum(pensions, 0),
        "e02400": _stated(units, "state_pension_1") + _stated(units, "state_pension_2"),
    }
