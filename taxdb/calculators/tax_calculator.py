"""The Policy Simulation Library's Tax-Calculator: United States federal income and payroll taxes."""

import functools
import importlib.metadata
import json
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from taxdb.calculators import tax_returns
from taxdb.calculators.base import Calculator
from taxdb.calculators.loading import imported_in_time, installed_version
from taxdb.errors import DataWarning, InputError, import_extra, suggestion
from taxdb.sources.makers import TAX_CALCULATOR
from taxdb.support.arrays import Floats
from taxdb.support.files import read_bytes

FIRST_YEAR = 2013
FULL_RETIREMENT_AGE = 67
IMPORT_SECONDS = 300
CLAIM_DRAWS = (np.arange(10) + 0.5) / 10
"""Evenly spread draws, over which a unit that has none of its own is averaged."""
NEVER_CLAIMS = np.inf
_EXAMPLE = '{"II_rt7": {"2026": 0.45}}'


class TaxCalculator(Calculator):
    """Tax-Calculator as a calculator, in each year's cash."""

    name = "taxcalc"
    currency = "USD"
    cash = True
    signs = TAX_CALCULATOR.parts
    reads = tax_returns.READS
    batch_size = 100_000
    packages = ("paramtools", "numba", "numpy", "pandas")
    not_described = (
        "A unit table says nothing of tips, overtime, tuition or sales of assets, nor of benefits other "
        "than Social Security and unemployment insurance."
    )

    def __init__(self) -> None:
        self.version = installed_version("taxcalc", "taxcalc")
        # Its data files are read directly, so that an answer from the cache need not wait for its import.
        folder = Path(str(importlib.metadata.distribution("taxcalc").locate_file("taxcalc")))
        self._levels = pd.read_csv(folder / "growfactors.csv", index_col="YEAR").cumprod()
        self.years = range(FIRST_YEAR, int(self._levels.index[-1]) + 1)
        self.timetable_years = _timetable(json.loads(read_bytes(folder / "policy_current_law.json")))

    def price_level(self, year: int) -> float | None:
        return float(self._levels["ACPIU"][year]) if year in self._levels.index else None

    def wage_level(self, year: int) -> float | None:
        return float(self._levels["AWAGE"][year]) if year in self._levels.index else None

    def reform_years(self, reform: str | Path) -> list[int]:
        years = set()
        for values in read_reform(Path(reform)).values():
            by_label = isinstance(values, list)
            years |= {int(each.get("year", FIRST_YEAR) if by_label else each) for each in values}
        return sorted(years)

    def stated_parameters(self, reform: Path) -> dict[str, Any]:
        return read_reform(reform)

    def source_files(self) -> list[Path]:
        return [
            Path(__file__).with_name(f"{name}.py") for name in ("tax_calculator", "tax_returns", "people")
        ]

    def changed_parameters(self, reform: Path, year: int) -> list[dict[str, Any]]:
        # Those that it states come first. The rest may move too, as with a change in indexing.
        stated = [name.removesuffix("-indexed") for name in read_reform(reform)]
        names = dict.fromkeys([*stated, *policy(None).keys()])
        before, after = (_values(law, names, year) for law in (policy(None), policy(reform)))
        changed = [name for name in names if before[name] != after[name]]
        return [{"parameter": name, "before": before[name], "after": after[name]} for name in changed]

    def warn_of(self, units: pd.DataFrame, year: int, reform: Path | None) -> None:
        if "age" not in units:
            raise InputError("Tax-Calculator needs each unit's 'age'. Add the column.")
        unknown = (units["age"] >= FULL_RETIREMENT_AGE) & units["state_pension_1"].isna()
        unknown |= (units["age_2"] >= FULL_RETIREMENT_AGE) & units["state_pension_2"].isna()
        if unknown.any():
            warnings.warn(
                f"Tax-Calculator has no rules for Social Security, so {unknown.sum():,} units of retirement "
                "age with a blank state_pension_1 or state_pension_2 get none. Give the amounts.",
                DataWarning,
                stacklevel=2,
            )

    def calculate(self, units: pd.DataFrame, year: int, reform: Path | None) -> Mapping[str, Any]:
        law = policy(reform)
        returns = tax_returns.from_units(units)
        law.set_year(year)
        draws = units.reindex(columns=["claim_draw"])["claim_draw"].to_numpy(np.float64)
        draws = np.where(units["take_up"] == 0, NEVER_CLAIMS, draws)
        assessed = _assessed(law, returns, np.nan_to_num(draws, nan=0.0))
        amounts = programmes(assessed.array, assessed.policy_param, returns["e02300"].to_numpy())
        # Tax-Calculator lets only some of those entitled claim its two refundable credits.
        unsure = np.flatnonzero(np.isnan(draws) & (assessed.array("eitc") + assessed.array("c11070") > 0))
        if len(unsure):
            copies = returns.iloc[np.repeat(unsure, len(CLAIM_DRAWS))]
            again = _assessed(law, copies, np.tile(CLAIM_DRAWS, len(unsure)))
            taxes = again.array("iitax") + again.array("lumpsum_tax")
            amounts["income_tax"][unsure] = taxes.reshape(len(unsure), -1).mean(axis=1)
        transfer = sum(sign * amounts[name] for name, sign in self.signs.items())
        return {"disposable_income": units["private_income"].to_numpy() + transfer} | amounts


def import_taxcalc() -> Any:
    """The package, imported on first use, or an error that says how to install it."""
    return imported_in_time(lambda: import_extra("taxcalc", "taxcalc"), "Tax-Calculator", IMPORT_SECONDS)


def read_reform(path: Path) -> dict[str, Any]:
    """Parsed here, since Tax-Calculator would take text that is not JSON for an address to fetch.

    Each parameter has its values by year, or all have lists of labelled values, as ParamTools writes them.
    """
    data = read_bytes(path)
    try:
        stated = json.loads(re.sub(r"//.*", "", data.decode(json.detect_encoding(data), errors="replace")))
        changes = {name: _dated(values) for name, values in stated.get("policy", stated).items()}
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: not a Tax-Calculator reform. Write JSON such as {_EXAMPLE}.") from error
    if "policy" in stated and (others := [name for name in stated if name != "policy" and stated[name]]):
        raise InputError(f"{path}: only its 'policy' can be applied. Move or remove {', '.join(others)}.")
    return changes


def _dated(values: Any) -> Any:
    if isinstance(values, list):
        return [{**each, **({"year": int(each["year"])} if "year" in each else {})} for each in values]
    return {str(int(year)): value for year, value in values.items()}


def policy(reform: Path | None) -> Any:
    """Tax-Calculator's law, under a reform if there is one."""
    try:
        return _policy("{}" if reform is None else json.dumps(read_reform(reform)))
    except _Refused as error:
        raise InputError(f"{reform}: {error}") from error


class _Refused(Exception):  # noqa: N818
    """A reform is at fault, and the caller knows its file."""


@functools.lru_cache(maxsize=4)  # Each takes seconds to make.
def _policy(reform: str) -> Any:
    law = import_taxcalc().Policy()
    for name in json.loads(reform):
        if name.removesuffix("-indexed") not in law.keys():  # noqa: SIM118 (a Policy is not a dict)
            raise _Refused(f"Tax-Calculator has no parameter '{name}'.{suggestion(name, law.keys())}")
    try:
        if reform != "{}":
            _implement(law, reform)
    except Exception as error:  # Its validation errors share no base class.
        raise _Refused(f"Tax-Calculator refuses the reform: {' '.join(str(error).split())}") from error
    return law


def _implement(law: Any, reform: str) -> None:
    if any(isinstance(values, list) for values in json.loads(reform).values()):
        law.adjust(json.loads(reform), print_warnings=False)
    else:
        law.implement_reform(law.read_json_reform(reform), print_warnings=False)


def programmes(
    variable: Callable[[str], Floats], parameter: Callable[[str], float], given_benefits: Floats
) -> dict[str, Floats]:
    """The parts of a calculation's revenue: its taxes, less its benefits other than `given_benefits`.

    Those are inputs that none of our programmes shows, so a repeal of one is a negative `other_transfers`.
    """
    # Employers pay half of the payroll tax on wages in current law, but not under every reform.
    wages = np.array([variable(f"e00200{who}") + variable(f"pencon_{who}") for who in "ps"])
    covered = np.minimum(wages, parameter("SS_Earnings_c"))
    covered += np.maximum(wages - parameter("SS_Earnings_thd"), 0)
    employers = parameter("FICA_ss_trt_employer") * covered + parameter("FICA_mc_trt_employer") * wages
    amounts = {
        "income_tax": variable("iitax") + variable("lumpsum_tax"),
        "payroll_tax": variable("payrolltax") - employers.sum(axis=0),
        "employer_payroll_tax": employers.sum(axis=0),
        "state_pension": variable("e02400"),
        "basic_income": variable("ubi"),
    }
    revenue = variable("combined") - variable("benefit_cost_total") + given_benefits
    listed = sum((-TAX_CALCULATOR.parts[name] or 1) * values for name, values in amounts.items())
    return amounts | {"other_transfers": np.round(listed - revenue, 4) + 0.0}


def _values(law: Any, names: Iterable[str], year: int) -> dict[str, Any]:
    law.set_year(year)
    return {name: np.asarray(getattr(law, name))[0].tolist() for name in names}


def _assessed(law: Any, returns: pd.DataFrame, claim_draws: Floats) -> Any:
    taxcalc = import_taxcalc()
    records = taxcalc.Records(data=returns.reset_index(drop=True), start_year=int(law.current_year))
    records.credit_claim_urn[:] = claim_draws  # Its own go by a row's position.
    calculator = taxcalc.Calculator(policy=law, records=records)
    calculator.calc_all()
    return calculator


def _timetable(parameters: Mapping[str, Any]) -> tuple[int, ...]:
    """The years in which a parameter that is not indexed takes a new value."""
    years = set()
    for parameter in parameters.values():
        if "value" in parameter and not parameter.get("indexed"):
            years |= {entry["year"] for entry in parameter["value"]}
    return tuple(sorted(years - {FIRST_YEAR}))
