"""The unit table as Tax-Calculator's input variables. A row is one tax return, so a couple files jointly."""

import numpy as np
import pandas as pd

from taxdb.calculators.people import investment_parts, pay_and_profits, shared_by, stated
from taxdb.support.arrays import Array
from taxdb.tables.categories import FILING_STATUSES, meanings_in
from taxdb.tables.columns import CHILD_AGES, CHILD_COUNTS
from taxdb.tables.kinds import US_COLUMNS

SINGLE = 1
JOINT = 2
HEAD_OF_HOUSEHOLD = 4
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
    *("dividend_income", "property_income", *US_COLUMNS),
)


def from_units(units: pd.DataFrame) -> pd.DataFrame:
    """A tax return for each of the `units`, which have their defaults. Other columns may be absent."""
    variables = {variable: stated(units, name) for name, variable in AS_GIVEN.items()}
    unlisted = stated(units, "itemisable_expenses") - sum(variables[each] for each in ITEMISED.values())
    variables["e19200"] = variables["e19200"] + np.where(unlisted >= 1, unlisted, 0)
    variables |= _people(units) | _earnings(units) | _unearned(units)
    # What the self-employed save has no pay to come out of, and is deducted as a plan of their own.
    unpaid = units["pension_contributions"].to_numpy() - variables["pencon_p"] - variables["pencon_s"]
    variables["e03300"] = np.maximum(variables["e03300"], np.minimum(unpaid, variables["e00900"]))
    return pd.DataFrame(variables | {"RECID": np.arange(1, len(units) + 1)})


def _people(units: pd.DataFrame) -> dict[str, Array]:
    couple = units["adults"].to_numpy() == 2
    age = units["age"].to_numpy()
    age_2 = np.where(couple, stated(units, "age_2", age), np.nan)
    adults = np.column_stack([age, age_2])
    others = stated(units, "other_dependants")
    children = stated(units, "children_under_5") + stated(units, "children_5_plus")
    ages = units[list(CHILD_AGES)].to_numpy()
    unaged = children - np.isfinite(ages).sum(axis=1)

    def under(limit: int) -> Array:
        """Children whose ages are not given count as under 13."""
        return np.asarray((ages < limit).sum(axis=1) + unaged)

    def count(name: str, default: Array) -> Array:
        """Ages prevail over a stated count, which goes out of date as children grow."""
        return np.where(np.isfinite(ages).any(axis=1), default, stated(units, name, default))

    everyone = 1 + couple + children + others
    minors = under(18) + (adults < 18).sum(axis=1)
    under_21 = (
        under(21) + (adults < 21).sum(axis=1) + np.minimum(stated(units, "other_dependants_under_21"), others)
    )
    under_13 = count("children_under_13", under(13))
    return {
        "MARS": _filing_status(units, couple, children + others > 0),
        "age_head": age,
        "age_spouse": np.nan_to_num(age_2),
        "XTOT": everyone,
        "nu06": np.maximum((ages < 6).sum(axis=1), stated(units, "children_under_5")),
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
    choices = f"{', '.join(FILING_STATUSES)}, or leave it blank"
    given = meanings_in(units, "filing_status", FILING_STATUSES, choices).to_numpy(np.float64)
    usual = np.where(np.isnan(given) | (given == JOINT), usual, given)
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
        variable: stated(units, share) * np.maximum(stated(units, whole), 0)
        for share, (whole, variable) in SHARES.items()
    }
    interest, dividends, rents = investment_parts(units)
    # An amount of dividends prevails over a share, and the other shares come out of what is left.
    parts["e00600"] = np.where(dividends > 0, dividends, np.maximum(parts["e00600"], parts["e00650"]))
    parts["e00650"] = np.minimum(parts["e00650"], parts["e00600"])
    pensions = stated(units, "pension_income")
    return parts | {
        "e00300": interest + dividends - parts["e00600"] - parts["e00400"] - parts["e01100"],
        "e02000": rents,
        # It has no variable for other income. Distributions from an IRA enter adjusted gross income, and no
        # other rule reads them, so they stand for it.
        "e01400": stated(units, "other_income") - parts["e00800"] - parts["e02300"],
        "e01500": pensions,
        "e01700": pensions - stated(units, "exempt_pension_share") * np.maximum(pensions, 0),
        "e02400": stated(units, "state_pension_1") + stated(units, "state_pension_2"),
    }
