"""TaxFit's indicators of work incentives (its section 7.C), as shares. NaN marks one that does not apply."""

import numpy as np

from dynsim.households.arguments import ARGUMENTS, EMPLOYED, INFORMAL, OUT_OF_WORK
from dynsim.households.assessment import ADULTS, assess
from dynsim.households.countries import CountryYear
from dynsim.households.grid import Households
from dynsim.households.marginal import INCREASE
from taxdb.support.arrays import Floats

Components = dict[str, Floats]
_OF_ADULT = ("metr", "ptr", "mpts", "cjs", "fwd", "cof")


def indicators(households: Households, actual: Components, where: CountryYear) -> dict[str, Floats]:
    """`etr` and `tax_wedge`, and the rest for each of the principal (`_p`) and the spouse (`_s`)."""
    found = {
        "etr": _share(_net_tax(actual), actual["gross"]),
        "tax_wedge": _share(actual["it"] + actual["ssc"] + actual["sscr"], actual["gross"] + actual["sscr"]),
    }
    for who in ADULTS:
        found |= {
            f"{name}_{who}": values for name, values in _of_adult(households, who, actual, where).items()
        }
    return found


def _of_adult(households: Households, who: str, actual: Components, where: CountryYear) -> dict[str, Floats]:
    """Each compares the household with itself after one change to this adult."""

    def changed(changes: Households) -> Components:
        return assess(households | changes, where).components

    status = households[f"emp_{who}"]
    couple = households["spouse"] > 0
    incomes = [f"{stem}_{who}" for stem in ("earn", "binc", "brev")]
    earns = (status <= INFORMAL) & (sum(households[name] for name in incomes) > 0) & (couple | (who == "p"))
    if not earns.any():
        return {name: np.full(len(status), np.nan) for name in _OF_ADULT}
    raised = changed({name: households[name] * (1 + INCREASE) for name in incomes})
    idle = changed({f"emp_{who}": np.full(len(status), OUT_OF_WORK, np.float64)})
    single = changed(_alone(households, who)) if couple.any() else actual
    formal, informal = _formal_and_informal(households, who, where)
    second_earner = np.where(
        couple, _share(actual["it"] - idle["it"], actual["gross"] - idle["gross"]), np.nan
    )
    found = {
        "metr": _taken(actual, raised),
        "ptr": _taken(idle, actual),
        "mpts": second_earner,
        "cjs": second_earner - _share(single["it"], single["gross"]),
        "fwd": np.where(couple, _taken(idle, formal), _share(_net_tax(formal), formal["gross"])),
        "cof": _share(informal["netinc"] - formal["netinc"], informal["gross"] - idle["gross"]),
    }
    return {name: np.where(earns, values, np.nan) for name, values in found.items()}


def _formal_and_informal(
    households: Households, who: str, where: CountryYear
) -> tuple[Components, Components]:
    """The adult in each kind of job, with the same gross income: so, the same time off for a birth."""
    size = len(households["spouse"])
    k = ADULTS[who]
    formal = assess(households | {f"emp_{who}": np.full(size, EMPLOYED, np.float64)}, where)
    wages = formal.units[f"earnings_{k}"] - formal.units[f"self_employment_income_{k}"]
    changes = {f"emp_{who}": np.full(size, INFORMAL, np.float64), f"earn_{who}": wages}
    return formal.components, assess(households | changes, where).components


def _alone(households: Households, who: str) -> Households:
    """The changes that make this adult single, with the same children."""
    spouses = [argument.column for argument in ARGUMENTS if argument.of_spouse and who == "s"]
    own = {column.removesuffix("_s") + "_p": households[column] for column in spouses}
    return own | {"spouse": np.zeros(len(households["spouse"]))}


def _net_tax(components: Components) -> Floats:
    return components["gross"] - components["netinc"]


def _taken(before: Components, after: Components) -> Floats:
    """The share of a rise in gross income that does not reach net income."""
    return _share(_net_tax(after) - _net_tax(before), after["gross"] - before["gross"])


def _share(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.full(len(whole), np.nan), where=whole > 0))
