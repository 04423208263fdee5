"""From TaxFit's description of a household to a unit table, and from its results to TaxFit's components."""

from dataclasses import dataclass

import numpy as np

from dynsim.households.arguments import EMPLOYED, INFORMAL, MOST_CHILDREN, REGIONS, UNEMPLOYED
from dynsim.households.countries import CountryYear
from dynsim.households.grid import Households
from taxdb.errors import InputError
from taxdb.support.arrays import Floats

BENEFITS = ("sa", "ub", "fb", "care", "iw")
COMPONENTS = (*BENEFITS, "it", "ot", "ssc", "sscr")
ADULTS = {"p": 1, "s": 2}
_ADULT_COLUMNS = {
    "medical_exp": "medical_expenses",
    "health_ins": "health_insurance",
    "travel_exp": "travel_expenses",
    "cont_hist": "contribution_months",
    "gender": "female",
    "disabled": "disabled",
    "carer": "carer",
}
_UNIT_COLUMNS = {
    "spouse": "married",
    "time": "programme_months",
    "sessc": "voluntary_contributions",
    "meb": "employer_benefits",
    **{name: name for name in ("rent", "council_tax", "childcare", "savings")},
}


@dataclass(frozen=True)
class Assessment:
    """Some households as a unit table, with their taxes and benefits."""

    units: dict[str, Floats]
    results: dict[str, Floats]
    """Each programme and working, under the system's own names."""
    components: dict[str, Floats]
    """The same amounts under TaxFit's names: `gross`, each of `COMPONENTS`, and `netinc`."""


def assess(households: Households, where: CountryYear) -> Assessment:
    """Assess the households. If an adult gets leave, their pay is cut and they are assessed again."""
    units = unit_table(households)
    if where.has_regions:
        units["region"] = np.array(REGIONS)[households["tax_region"].astype(int)]
    results = where.system.explain(units, where.year)
    leave = {k: results[f"leave_{k}"] for k in ADULTS.values() if np.any(results.get(f"leave_{k}", 0))}
    if leave:
        for k, share in leave.items():
            units[f"earnings_{k}"] = units[f"earnings_{k}"] - share * units[f"usual_wages_{k}"]
        units["private_income"] = units["earnings_1"] + units["earnings_2"]
        results = where.system.explain(units, where.year)
    return Assessment(units, results, _components(units["private_income"], results, where))


def unit_table(households: Households) -> dict[str, Floats]:
    """The households as benefit units, with a full year's pay."""
    units = {"adults": 1 + households["spouse"], "age": households["age_p"]}
    units["age_2"] = np.where(households["spouse"], households["age_s"], np.nan)
    for child in range(1, min(int(households["nchild"].max()), MOST_CHILDREN) + 1):
        units[f"child_age_{child}"] = np.where(
            households["nchild"] >= child, households[f"ach{child}"], np.nan
        )
    for who, k in ADULTS.items():
        units |= {f"{stem}_{k}": values for stem, values in _adult(households, who).items()}
    units["pregnant_1"] = households["pregnant"] * units["female_1"]
    units["pregnant_2"] = households["pregnant"] * units["female_2"] * (1 - units["female_1"])
    units |= {name: households[column] for column, name in _UNIT_COLUMNS.items()}
    units["eligible_rent"] = units["rent"]
    units["self_employment_income"] = units["self_employment_income_1"] + units["self_employment_income_2"]
    units["private_income"] = units["earnings_1"] + units["earnings_2"]
    return units


def _adult(households: Households, who: str) -> dict[str, Floats]:
    present = households["spouse"] > 0 if who == "s" else np.True_
    status = households[f"emp_{who}"]
    wages = households[f"earn_{who}"]
    formal = present & (status == EMPLOYED)
    informal = present & (status == INFORMAL)
    unemployed = present & (status == UNEMPLOYED)
    at_work = formal | informal
    income = households[f"binc_{who}"]
    revenues = households[f"brev_{who}"]
    profits = at_work * np.where(income > 0, income, revenues * households["bincr"])
    earnings = at_work * wages + profits
    return {
        "earnings": earnings,
        "hours": (earnings > 0) * households[f"hours_{who}"],
        "self_employed": (profits > 0) * 1.0,
        "self_employment_income": profits,
        "turnover": at_work * np.where(revenues > 0, revenues, income / households["bincr"]),
        "informal": informal * 1.0,
        "unemployed": unemployed * 1.0,
        "months_unemployed": np.maximum(households[f"udur_{who}"], 1.0),
        "usual_wages": (formal | unemployed) * wages,
        **{name: present * households[f"{stem}_{who}"] for stem, name in _ADULT_COLUMNS.items()},
    }


def _components(gross: Floats, results: dict[str, Floats], where: CountryYear) -> dict[str, Floats]:
    parts = {name: np.zeros(len(gross)) for name in COMPONENTS}
    for name, programme in where.system.programmes.items():
        parts[programme.component] += results[name]
    net = results["disposable_income"]
    gap = gross + sum(parts[name] for name in BENEFITS) - parts["it"] - parts["ot"] - parts["ssc"] - net
    if not (holds := abs(gap) <= 1e-9 * (1 + gross + abs(net) + abs(parts["ssc"]))).all():
        raise InputError(
            f"{where.system.name}: netinc is not gross + sa + fb + care + ub + iw - it - ot - ssc "
            f"for a gross income of {gross[~holds][0]:,.2f}. Does its program divide by zero?"
        )
    return {"gross": gross, **parts, "netinc": net}
