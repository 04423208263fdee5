"""The system uk-2026 against PolicyEngine in later years, and against results from other sources.

python -m validation.uk_law families FILE    # Needs the extra `policyengine`
python -m validation.uk_law second-check FILE
"""

import argparse
from pathlib import Path

import pandas as pd

from dynsim.rules import calculate, load_system
from taxdb.calculators import load_calculator
from taxdb.tables import unit_columns

YEARS = (2027, 2029, 2031)
TOLERANCE = 50
PERIODS = {"year": 1, "month": 12, "week": 52}
# Income tax and National Insurance were the same in cash in 2025 as in 2026, but for these.
SCOTTISH_THRESHOLDS_2025 = [0, 2827, 14921, 31092, 62430, 125140]


def against_policyengine(file: Path) -> pd.DataFrame:
    """The same families, with the same incomes in cash, in each year. A row for each year and column."""
    families = pd.read_csv(file).drop(columns="disputed", errors="ignore")
    families = families.drop(columns=families.filter(like="expected_").columns)
    calculator = load_calculator("policyengine-uk")
    rows = []
    for year in YEARS:
        theirs = pd.DataFrame(calculator.assess(unit_columns(families), year))
        ours = calculate(families, "uk-2026", year=year, cash=True)
        for name in theirs.columns.intersection(ours.columns):
            gap = (ours[name] - theirs[name]).abs()
            rows.append((year, name, (gap <= TOLERANCE).mean(), gap.mean()))
    return pd.DataFrame(rows, columns=["year", "column", "within_tolerance", "mean_gap"])


def second_check(file: Path) -> pd.DataFrame:
    """Each published result, with `ours` for the same period and whether it is `met`."""
    cases = pd.read_csv(file)
    inputs = cases.loc[:, "region":"rent"]
    inputs = inputs.fillna(dict.fromkeys(inputs.loc[:, "earnings_1":].columns, 0))
    inputs["dividend_income"] = inputs.pop("dividends")
    inputs["investment_income"] += inputs["dividend_income"]
    for year, rows in cases.groupby("year"):
        earlier = {"income_tax.scottish_thresholds": SCOTTISH_THRESHOLDS_2025} if year == 2025 else {}
        system = load_system("uk-2026", parameters=earlier)
        results = calculate(inputs.loc[rows.index], system, year=max(year, 2026), cash=year > 2026)
        results["universal_credit_before_cap"] = results["universal_credit"] + results.get(
            "benefit_cap_reduction", 0
        )
        yearly = [results[outcome].iloc[place] for place, outcome in enumerate(rows["outcome"])]
        cases.loc[rows.index, "ours"] = yearly / rows["per"].map(PERIODS)
    return cases.assign(met=(cases["ours"] - cases["expected"]).abs() <= cases["tolerance"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=["families", "second-check"])
    parser.add_argument("file", type=Path)
    arguments = parser.parse_args()
    if arguments.check == "families":
        table = against_policyengine(arguments.file)
        print(table.pivot(index="column", columns="year").round(3).to_string())
        return
    cases = second_check(arguments.file)
    print(cases.loc[~cases["met"], ["year", "outcome", "expected", "ours", "source"]].to_string())
    print(f"{cases['met'].sum()} of {len(cases)} results are met")


if __name__ == "__main__":
    main()
