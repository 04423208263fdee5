"""Calibration and imputation on real records whose hidden values are known.

Tax-Calculator's 2017 records stand for a country. The United States taxes couples jointly, so that the
split of earnings would not matter: the records are taxed by Malaysia's law instead, dollar for ringgit,
with their itemisable expenses as a relief. The survey pools couples' earnings and hides those expenses.

    python -m validation.survey_records [a table from `taxdb import taxcalc --year 2017`]
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd

from dynsim import survey
from dynsim.economics.inequality import quantile
from dynsim.rules import System, load_system
from taxdb.errors import DataWarning, InputError
from taxdb.sources import from_taxcalc
from taxdb.support.draws import uniform
from taxdb.tables import read_units

SAMPLED, RETURNS, ABOVE = 0.115, 0.1, (5_000, 20_000)
ASKED = ["unit_id", "weight", "adults", "married", "age", "age_2", "children_under_5", "children_5_plus"]
DEDUCTIONS = "lifestyle_1"
PREDICTORS = ["earnings_1", "age", "married", "children_5_plus"]


def true_people(records: pd.DataFrame, system: System) -> pd.DataFrame:
    """Filing follows a rule that the calibrated function cannot copy: all who owe tax, or have 25,000."""
    deductions = records["itemisable_expenses"] / records["adults"]
    units = records[[*ASKED, "earnings_1", "earnings_2", "investment_income"]]
    units = units.assign(lifestyle_1=deductions, lifestyle_2=deductions * (records["adults"] - 1))
    people = survey.assess_taxes(survey.split_couples(units, system=system), system)
    return people.assign(filer=((people["liability"] > 0) | (people["private_income"] > 25_000)).astype(int))


def as_survey(records: pd.DataFrame, share: float, seed: int) -> pd.DataFrame:
    sample = records[uniform(records["unit_id"].to_numpy(), seed, "survey") < share]
    pooled = sample["earnings_1"] + sample["earnings_2"]
    return sample[[*ASKED, "investment_income"]].assign(earnings_1=pooled, weight=sample["weight"] / share)


def compare(name: str, hidden: pd.Series, imputed: pd.Series, weights: pd.Series) -> None:
    """Each is indexed by `unit_id`."""
    for label, values in ("hidden", hidden), ("imputed", imputed):
        own = weights[values.index].to_numpy()
        tail = " | ".join(f"{quantile(values.to_numpy(), own, q):,.0f}" for q in (0.5, 0.9, 0.99))
        zero, mean = np.average(values == 0, weights=own), np.average(values, weights=own)
        print(f"| {name}, {label} | {zero:.1%} | {mean:,.0f} | {tail} |")
    print(f"Rank correlation, record by record: {imputed.corr(hidden, 'spearman'):.2f}")


def main() -> None:
    warnings.simplefilter("ignore", DataWarning)
    records = read_units(sys.argv[1]) if len(sys.argv) > 1 else from_taxcalc(2017)
    system = load_system("mys-2019", parameters={"relief.lifestyle_limit": 1e9})
    truth = true_people(records, system)
    revenue, filers, *above = survey.tax_statistics(truth, above=ABOVE).values()
    targets = survey.Targets(
        revenue=revenue, filers=filers, filers_above=dict(zip(ABOVE, above, strict=True))
    )
    in_returns = (truth["filer"] == 1) & (uniform(truth["unit_id"].to_numpy(), "returns") < RETURNS)
    returns, others = truth[in_returns], truth[(truth["filer"] == 1) & ~in_returns].set_index("unit_id")
    impute = partial(
        survey.impute_variables,
        donors=returns,
        columns=[DEDUCTIONS],
        predictors=[*PREDICTORS, "investment_income"],
    )
    weights = truth.set_index("unit_id")["weight"]
    print(targets)
    for seed, share in enumerate([1.0, *[SAMPLED] * 5]):
        try:
            found = survey.calibrate(as_survey(records, share, seed), system, targets, impute=impute)
        except InputError as error:
            print(f"| Sample {seed} | {error} |")
            continue
        met = survey.tax_statistics(survey.assess_taxes(found.units, system), above=ABOVE)
        misses = " | ".join(f"{met[name] / goal - 1:+.2%}" for name, goal in targets.by_name().items())
        print(f"| Sample {seed}, {len(found.units):,} adults | {misses} | {found.split} |", flush=True)
        if share == 1:
            is_donor = found.units["unit_id"].isin(returns["unit_id"])
            simulated = found.units[(found.units["filer"] == 1) & ~is_donor]
            compare("Deductions", others[DEDUCTIONS], simulated.set_index("unit_id")[DEDUCTIONS], weights)
    # An amount that is often zero, on its own: the true filers, with their true earnings.
    blind = others[PREDICTORS].reset_index()
    imputed = survey.impute_variables(blind, returns, ["investment_income"], PREDICTORS).set_index("unit_id")
    print(f"Mean in the returns: {np.average(returns.investment_income, weights=returns.weight):,.0f}")
    compare("Investment income", others["investment_income"], imputed["investment_income"], weights)


if __name__ == "__main__":
    main()
