"""Project Germany on databases that GETTSIM builds, and set the results beside GETTSIM's own.

python examples/germany/compare.py FOLDER
"""

import json
import sys
from pathlib import Path

import pandas as pd

import dynsim
from taxdb.calculators import load_calculator
from taxdb.tables.kinds import MONEY

HERE = Path(__file__).parent
REFORM = HERE / "kindergeld.json"
YEAR = 2030


def compared(folder):
    """The table of programmes, the costing, and the facts that were found."""
    costing = dynsim.cost(REFORM, folder, scenario=HERE / "scenario.toml")
    base = dynsim.open_run(folder / "runs" / "base")
    units = base.units(YEAR)
    # GETTSIM's last law stays in force with its amounts following wages, so money goes back to its year's.
    economy = base.scenario.economy
    growth = economy.index(YEAR) / economy.index(base.years[0])
    money = [name for name in MONEY if name in units]
    asked = units.drop(columns=list(base.signs)).assign(**{name: units[name] / growth for name in money})
    gettsim = load_calculator(f"{HERE / 'law.py'}:germany")
    before, after = (
        pd.DataFrame(gettsim.assess(asked, base.years[0], each)) * growth for each in (None, REFORM)
    )

    weight, programmes = units["weight"], list(gettsim.signs)
    table = pd.DataFrame(
        {
            "total": weight @ before[programmes],
            "imputed_total": weight @ units[programmes],
            "caseload": weight @ (before[programmes] > 1),
            "imputed_caseload": weight @ (units[programmes] > 1),
        }
    )
    budget = costing.budget.set_index(["year", "programme"]).loc[YEAR, "net_revenue"]
    figures = {
        "cost": weight @ (after["disposable_income"] - before["disposable_income"]),
        "imputed_cost": -budget["mechanical"],
        "margin": budget["imputation_error"],
        "error_a_week": weight @ abs(units["net_tax"] - before["net_tax"]) / weight.sum() / 52,
        "with_both": weight @ ((units["wohngeld"] > 0) & (units["buergergeld"] > 0)),
        "truly_with_both": weight @ ((before["wohngeld"] > 0) & (before["buergergeld"] > 0)),
    }
    return table, figures, list(base.manifest["policy"]["facts"])


def show(table, figures, facts):
    print(f"| In {YEAR} | Total, € billion | Imputed | Units, million | Imputed |\n|---|---|---|---|---|")
    for name, row in table.iterrows():
        billions, millions = row["total"] / 1e9, row["caseload"] / 1e6
        total, caseload = (row[f"imputed_{each}"] / row[each] - 1 for each in ("total", "caseload"))
        print(f"| `{name}` | {billions:.1f} | {total:+.1%} | {millions:.2f} | {caseload:+.1%} |")
    print(json.dumps({name: round(float(value), 2) for name, value in figures.items()}, indent=1))
    print("Facts found:", "; ".join(facts))


if __name__ == "__main__":
    show(*compared(Path(sys.argv[1])))
