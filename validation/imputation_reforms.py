"""How often the likely error of a reform's imputed cost covers its true error.

python -m validation.imputation_reforms

Each reform is costed on synthetic UK units that are not donors, with no donors added for coverage.
"""

import warnings

import numpy as np

from dynsim.rules import load_system
from taxdb import DataWarning, Schedule, unit_columns
from validation.imputation_data import SYSTEM, YEAR, families
from validation.pages import print_row

DONORS, RECIPIENTS = 2_500, 10_000
FACTORS = (0.8, 1.15)
PARAMETERS = (
    "income_tax.allowance",
    "income_tax.rates",
    "income_tax.marriage_allowance",
    "national_insurance.class_2",
    "national_insurance.primary_threshold",
    "means_test.capital_limit",
    "benefit_cap.family",
    "tax_credits.taper",
    "tax_credits.child_element",
    "housing_benefit.taper",
)


def main() -> None:
    donors, units = families(DONORS, seed=1), unit_columns(families(RECIPIENTS, seed=2))
    before = {YEAR: donors.assign(**SYSTEM.assess(unit_columns(donors), YEAR))}
    baseline, errors, likely_errors = Schedule(before), [], []
    incomes, millions = SYSTEM.assess(units, YEAR)["disposable_income"], units["weight"] / 1e6
    for name in PARAMETERS:
        for factor in FACTORS:
            reform = {"parameters": {name: {"multiply": factor}}}
            law = load_system("uk-2016", reform=reform, parameters={"state_pension_age": 67})
            schedule = baseline.reformed(
                {YEAR: donors.assign(**law.assess(unit_columns(donors), YEAR))}, before
            )
            true = millions @ (law.assess(units, YEAR)["disposable_income"] - incomes)
            error = millions @ schedule.change(units, YEAR)["disposable_income"] - true
            likely = schedule.change_errors(units, YEAR)["net_tax"] / 1e6
            errors.append(abs(error))
            likely_errors.append(likely)
            print_row(f"{name} x {factor}", f"{true:,.0f}", f"{error:+,.0f}", f"{likely:,.0f}")
    within = [int(np.less_equal(errors, times * np.array(likely_errors)).sum()) for times in (1, 2)]
    print(f"Of {len(errors)} reforms, {within[0]} are within one standard error and {within[1]} within two.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    main()
