"""Three checks of `uk-policyengine`, on a run of it and a run of a reform. See docs/calculators.md."""

import argparse
from pathlib import Path

import pandas as pd

import dynsim
from dynsim.analysis.years import circumstances, units_in
from dynsim.policy.loading import load_law, unreformed
from dynsim.policy.tables import sample
from dynsim.runs.policy import stored_context

YEAR, SAMPLE, LARGE = 2024, 4_000, 10e9
EXPERIMENT_YEARS = (2024, 2030, 2040)
# £bn in 2024-25, from the OBR's Economic and Fiscal Outlook of March 2026, detailed tables 3.4 and 4.9.
OUTTURN = {
    "income_tax": 305.9,
    "national_insurance": 47.4 + 2.8,
    "state_pension": 138.0,
    "universal_credit": 52.8 + 13.5,
    "housing_benefit": 14.6,
    "pension_credit": 6.0,
    "child_benefit_after_charge": 13.3,
    "disability_benefits": 33.7 + 7.8,
}


def backtest(run):
    cash = run.summary.set_index("year").loc[YEAR, list(OUTTURN)] * run.scenario.economy.price_level(YEAR)
    table = pd.DataFrame({"outturn": pd.Series(OUTTURN), "projected": cash / 1e9})
    return table.assign(miss=table.projected / table.outturn - 1)


def experiment(run):
    """What the run imputed, against PolicyEngine itself on a sample of the same units."""
    law = load_law(run.scenario.transfers, stored_context(run))
    for year in EXPERIMENT_YEARS:
        everyone = units_in(run, year)
        units = sample(everyone, SAMPLE, "experiment")
        true = law.assess(circumstances(units, run.signs), year, detail=True)
        error = (units["net_tax"] - true["net_tax"]) / 52
        scale = everyone["weight"].sum() / units["weight"].sum()
        totals = {name: scale * (units["weight"] @ true[name]) for name in run.signs}
        misses = {
            name: scale * (units["weight"] @ units[name]) / total - 1
            for name, total in totals.items()
            if total > LARGE
        }
        yield pd.Series(
            {"mean_absolute_error": abs(error).mean(), "mean_error": error.mean(), **misses}, name=year
        )


def costing(base, reform):
    """The mechanical effect on net revenue in the reform's first year, in £bn, by both routes."""
    comparison = dynsim.compare(base, reform)
    year, settings = comparison.first_year, reform.scenario.transfers
    units = units_in(base, year)
    before, after = (
        load_law(each, stored_context(base)).assess(circumstances(units, base.signs), year, detail=True)
        for each in (unreformed(settings), settings)
    )
    own = units["weight"] @ (after["net_tax"] - before["net_tax"])
    return pd.Series({"databases": comparison.costing.mechanical[0], "PolicyEngine": own}, name=year) / 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base", type=Path)
    parser.add_argument("reform", type=Path, nargs="?")
    arguments = parser.parse_args()
    base = dynsim.open_run(arguments.base)
    print(backtest(base).round(3), pd.concat(experiment(base), axis=1).round(3), sep="\n\n", flush=True)
    if arguments.reform:
        print(costing(base, dynsim.open_run(arguments.reform)).round(3))


if __name__ == "__main__":
    main()
