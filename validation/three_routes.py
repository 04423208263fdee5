"""Cost five unlike reforms on the people of `uk-2026` by three routes, which should agree.

The routes are the engine, the engine's databases and PolicyEngine's databases. It needs the extra
`policyengine`.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import dynsim

YEAR, MOST_SPREAD = 2026, 0.05
GUARANTEE = "gov.dwp.pension_credit.guarantee_credit.minimum_guarantee"
# Each parameter's name in the engine, its name in PolicyEngine, and its new value.
REFORMS = {
    "A personal allowance of £15,000": [
        ("income_tax.allowance", "gov.hmrc.income_tax.allowances.personal_allowance.amount", 15_000)
    ],
    "Employers' National Insurance at 17%": [
        ("national_insurance.employer_rate", "gov.hmrc.national_insurance.class_1.rates.employer", 0.17)
    ],
    "A universal credit taper of 45%": [
        ("universal_credit.taper", "gov.dwp.universal_credit.means_test.reduction_rate", 0.45)
    ],
    "Child benefit of £40 for the eldest": [
        ("child_benefit.first_child", "gov.hmrc.child_benefit.amount.eldest", 40)
    ],
    "Pension credit of £260 and £400": [
        ("pension_credit.guarantee_single", f"{GUARANTEE}.SINGLE", 260),
        ("pension_credit.guarantee_couple", f"{GUARANTEE}.COUPLE", 400),
    ],
}
ROUTES = {
    "The engine": ("uk-2026", {}),
    "Its databases": ("uk-2026-database", {}),
    "PolicyEngine's databases": ("uk-2026-database", {"transfers.calculator": "policyengine-uk"}),
}


def mechanical_effect(changes, route, units, folder):
    scenario, keys = ROUTES[route]
    if "transfers.calculator" in keys:
        reform = {theirs: {str(YEAR): value} for _, theirs, value in changes}
    else:
        parameters = {ours: value for ours, _, value in changes}
        reform = {"format_version": 2, "start_year": YEAR, "parameters": parameters}
    keys = keys | {"population.units": units, "behaviour.model": "static"}
    keys |= {"end_year": YEAR, "behaviour.last_planned_year": YEAR}
    place = folder / str(list(ROUTES).index(route))
    costed = dynsim.cost(
        reform, place / "cost", scenario=scenario, overrides=keys, base=place / "base", direct=True
    )
    return costed.costing["mechanical"].iloc[0] / 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=5_000)
    units, missed = parser.parse_args().units, False
    print(f"| £bn in {YEAR} | {' | '.join(ROUTES)} | Spread |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for title, changes in REFORMS.items():
            effects = [mechanical_effect(changes, route, units, Path(folder)) for route in ROUTES]
            spread = (max(effects) - min(effects)) / abs(effects[0])
            print(
                f"| {title} | {' | '.join(f'{each:+.2f}' for each in effects)} | {spread:.1%} |", flush=True
            )
            missed |= spread > MOST_SPREAD
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
