"""Does the imputation error that a costing states cover the true one? See docs/transfers.md.

    python -m validation.costing_errors [--units 25000] [--set key=value]...

Each reform's mechanical effect on a base run's units is found by the databases and by the engine.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

import dynsim
from dynsim.analysis.imputation_error import ImputationError
from dynsim.analysis.years import circumstances, units_in
from dynsim.policy.checks import CHANGE, with_totals
from dynsim.policy.loading import beneath, load_law, load_transfers
from dynsim.policy.transfers import Imputed, Transfers, budget_sides
from dynsim.projection.inputs import ScenarioInputs
from dynsim.scenario.loading import parse_overrides
from taxdb.support.arrays import Columns

YEARS = (2019, 2022, 2027, 2032)
REFORMS: dict[str, object] = {
    "income_tax.allowance": 12_500,
    "income_tax.allowance_taper": 0.0,
    "income_tax.thresholds": [0, 36_000, 150_000],
    "income_tax.savings_allowance_basic": 0,
    "national_insurance.employee_upper_rate": 0.04,
    "national_insurance.primary_threshold": 180,
    "national_insurance.class_4_rate": 0.12,
    "national_insurance.employer_rate": 0.15,
    "child_benefit.first_child": 25,
    "child_benefit.charge_threshold": 60_000,
    "tax_credits.child_element": 3_300,
    "tax_credits.family_element": 0,
    "tax_credits.childcare_share": 0.85,
    "tax_credits.couple_hours": 16,
    "tax_credits.childless_age": 21,
    "income_support.young_single": 73.10,
    "housing_benefit.taper": 0.55,
    "housing_benefit.family_premium": 0,
    "council_tax_support.share_of_bill": 0.8,
    "pension_credit.guarantee_single": 175,
    "means_test.capital_disregard": 10_000,
    "parental_pay.flat_rate": 180,
    "benefit_cap.enabled": False,
    "universal_credit.enabled": True,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=25_000)
    parser.add_argument("--set", action="append", default=[])
    arguments = parser.parse_args()
    overrides = {"population.units": arguments.units, "behaviour.model": "static", "end_year": YEARS[-1]}
    with tempfile.TemporaryDirectory() as folder:
        base = dynsim.run(
            None, Path(folder), overrides=overrides | parse_overrides(arguments.set), report=False
        )
        assert isinstance(base, dynsim.Run)
        units = {year: circumstances(units_in(base, year), base.signs) for year in YEARS}
        inputs = ScenarioInputs.of(base.scenario)
    table = pd.concat(costings(inputs, units, key) for key in REFORMS)
    table["covered"] = table["error"].abs() <= table["margin"] + 1
    moved = table[(table["true"].abs() > 1) | (table["error"].abs() > 1)]
    net = moved[moved["programme"] == "net_revenue"]
    programmes = moved[moved["programme"].isin(list(inputs.transfers.signs))]
    print(f"{len(REFORMS)} reforms in {len(YEARS)} years")
    for name, rows in (("Net revenue", net), ("Programmes that change", programmes)):
        error, margin = (
            rows[column].abs().div(rows["true"].abs()).median() for column in ("error", "margin")
        )
        print(
            f"{name}: {rows['covered'].mean():.1%} of {len(rows)} errors lie within the stated margin. "
            f"The median error is {error:.1%} of the true effect, and the median margin {margin:.1%}."
        )


def costings(inputs: ScenarioInputs, units: dict[int, Columns], key: str) -> pd.DataFrame:
    before = inputs.scenario.transfers
    after = before.model_copy(update={"reform": {"parameters": {key: REFORMS[key]}}})
    imputed = beneath(load_transfers(after, inputs.context))
    assert isinstance(imputed, Imputed)
    laws = [load_law(each, inputs.context) for each in (before, after)]
    error = ImputationError((imputed.checks[imputed.checks["of"] == CHANGE],))
    sides = budget_sides(before, laws[0].signs)

    def totals(transfers: Transfers, year: int) -> pd.Series:
        weight = units[year]["weight"]
        amounts = with_totals(transfers.assess(units[year], year, detail=True), sides, len(weight))
        return pd.Series({name: weight @ values for name, values in amounts.items()})

    tables = []
    for year in YEARS:
        true = totals(laws[1], year) - totals(laws[0], year)
        missed = totals(imputed, year) - totals(inputs.transfers, year) - true
        margin = pd.Series(error.margins(units[year], year, list(true.index)))
        tables.append(pd.DataFrame({"true": true, "error": missed, "margin": margin}))
    cells = (
        "{true:,.0f} {error:+,.0f} ±{margin:,.0f}".format(**each.loc["net_revenue"] / 1e6) for each in tables
    )
    print(f"{key:42}", " | ".join(cells), flush=True)
    return pd.concat(tables).rename_axis("programme").reset_index()


if __name__ == "__main__":
    main()
