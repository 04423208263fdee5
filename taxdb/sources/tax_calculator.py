"""A reference database from the Policy Simulation Library's Tax-Calculator and its own records."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from taxdb.calculators import tax_calculator, tax_returns
from taxdb.errors import InputError
from taxdb.support.arrays import Array, Floats
from taxdb.support.cache import cached
from taxdb.support.fingerprints import fingerprint
from taxdb.tables import read_units
from taxdb.tables.categories import FILING_STATUSES
from taxdb.tables.columns import INCOME_PARTS

RECORDS_YEAR = 2014
EARLIEST_RETIREMENT = 62
_SUMS = {
    "earnings_1": ("e00200p", "pencon_p", "e00900p", "e02100p"),
    "earnings_2": ("e00200s", "pencon_s", "e00900s", "e02100s"),
    "self_employment_income": ("e00900", "e02100"),
    "pension_income": ("e01400", "e01500"),
    "investment_income": ("e00300", "e00400", "e00600", "e01100"),
    # Tax-Calculator takes unemployment insurance as given, and only taxes it.
    "other_income": ("e00800", "e02300"),
    "itemisable_expenses": tuple(tax_returns.ITEMISED.values()),
}
_BENEFITS = ("housing", "ssi", "snap", "tanf", "vet", "wic", "mcare", "mcaid", "other")
_GIVEN_BENEFITS = ("e02300", *(f"{name}_ben" for name in _BENEFITS))
Variables = Callable[[str], Floats]


def from_taxcalc(year: int, *, reform: str | Path | None = None) -> pd.DataFrame:
    """Tax-Calculator's Current Population Survey filing units, with a year's federal taxes.

    The rows hold all that the calculator `taxcalc` needs to assess them again. They are cached on disk.

    Args:
        year: The year of the law, to which the records are also aged.
        reform: A JSON file of a reform, in Tax-Calculator's own format.
    """
    calculator = tax_calculator.TaxCalculator()
    path = None if reform is None else Path(reform)
    if not RECORDS_YEAR <= year <= calculator.years[-1]:
        raise InputError(f"The year is {year}. Give {RECORDS_YEAR} to {calculator.years[-1]}.")
    key = fingerprint(calculator.fingerprint(path), Path(__file__).read_bytes())
    units = pd.DataFrame(cached("taxcalc-records", f"{key}-{year}", lambda: _records(int(year), path)))
    statuses = {code: word for word, code in FILING_STATUSES.items()}
    units["filing_status"] = units["filing_status"].map(statuses)
    return units


def _records(year: int, reform: Path | None) -> dict[str, Array]:
    taxcalc = tax_calculator.import_taxcalc()
    law = tax_calculator.policy(reform)
    law.set_year(RECORDS_YEAR)
    calculator = taxcalc.Calculator(policy=law, records=taxcalc.Records.cps_constructor())
    calculator.advance_to_year(year)

    def variable(name: str) -> Floats:
        return np.asarray(calculator.array(name))

    units = {"unit_id": variable("RECID"), "weight": variable("s006"), **_family(variable)}
    units |= {name: np.sum([variable(each) for each in sources], axis=0) for name, sources in _SUMS.items()}
    units |= _social_security(variable("e02400"), units) | _details(variable, units)
    given_benefits = np.sum([variable(name) for name in _GIVEN_BENEFITS], axis=0)
    # The inputs are read first, since a reform that repeals a benefit erases it from the records.
    units = {name: np.array(values) for name, values in units.items()}
    calculator.calc_all()
    amounts = tax_calculator.programmes(variable, calculator.policy_param, given_benefits)
    units["private_income"] = np.sum([units[name] for name in INCOME_PARTS], axis=0)
    signs = tax_calculator.TaxCalculator.signs
    units["net_tax"] = -np.sum([sign * amounts[name] for name, sign in signs.items()], axis=0)
    units["disposable_income"] = units["private_income"] - units["net_tax"]
    table = read_units(pd.DataFrame(units | amounts), label="Tax-Calculator's records")
    return {name: table[name].to_numpy() for name in table}


def _family(variable: Variables) -> dict[str, Array]:
    status = variable("MARS")
    couple = status == tax_returns.JOINT
    age = variable("age_head")
    age_2 = np.where(couple, variable("age_spouse"), np.nan)
    # Its counts of people by age include the filer and the spouse.
    children = np.maximum(variable("nu18") - (age < 18) - (age_2 < 18), 0)
    young = np.minimum(variable("nu06"), children)
    others = np.maximum(variable("XTOT") - 1 - couple - children, 0)
    under_21 = variable("nu18") + variable("n1820") - children - (age < 21) - (age_2 < 21)
    usual = np.where(children + others > 0, tax_returns.HEAD_OF_HOUSEHOLD, tax_returns.SINGLE)
    return {
        "adults": 1 + couple,
        "married": couple,
        "age": age,
        "age_2": age_2,
        "children_under_5": young,
        "children_5_plus": children - young,
        "children_under_13": variable("nu13"),
        "children_under_17": variable("n24"),
        "eitc_children": variable("EIC"),
        "other_dependants": others,
        "other_dependants_under_21": np.clip(under_21, 0, others),
        # Left blank where it follows from the family, so that it follows a change in the family too.
        "filing_status": np.where(couple | (status == usual), 0, status),
    }


def _social_security(amount: Floats, units: dict[str, Array]) -> dict[str, Array]:
    """The records have only a couple's total. It is shared among those old enough, or is the filer's."""
    first = units["age"] >= EARLIEST_RETIREMENT
    second = units["age_2"] >= EARLIEST_RETIREMENT
    spouses = amount * second / (1 + first)
    return {"state_pension_1": amount - spouses, "state_pension_2": spouses}


def _details(variable: Variables, units: dict[str, Array]) -> dict[str, Array]:
    def share(part: Floats, whole: str) -> Floats:
        return np.asarray(part / np.where(units[whole] != 0, units[whole], np.nan))

    details: dict[str, Array] = {name: variable(source) for name, source in tax_returns.AS_GIVEN.items()}
    details |= {name: share(variable(part), whole) for name, (whole, part) in tax_returns.SHARES.items()}
    details["exempt_pension_share"] = share(variable("e01500") - variable("e01700"), "pension_income")
    for adult, who in zip("12", "ps", strict=True):
        profits = variable(f"e00900{who}") + variable(f"e02100{who}")
        details[f"self_employed_{adult}"] = 2 * abs(profits) > abs(units[f"earnings_{adult}"])
        shares = share(profits, "self_employment_income")
        details[f"profit_share_{adult}"] = np.where(units["adults"] == 2, shares, np.nan)
    return details | {"claim_draw": variable("credit_claim_urn")}
