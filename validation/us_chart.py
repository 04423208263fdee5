"""Draw a run of `us-taxcalc` beside the Trustees' and the Census Bureau's projections, for docs/us.md."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import dynsim
from validation.pages import IMAGES

FIRST_YEAR = 2026


def official(folder):
    census, trustees = (pd.read_csv(folder / f"population_{name}.csv.gz") for name in ("census", "ssa"))
    finances = pd.read_csv(folder / "targets_ssa.csv").set_index("year")
    series = {}
    for name, table in (("Census Bureau", census), ("Trustees", trustees)):
        people = table.groupby("year").population.sum()
        old = table[table.age >= 65].groupby("year").population.sum()
        series[name] = pd.DataFrame({"population": people, "share_aged_65_plus": old / people})
    series["Trustees"]["cost_rate"] = finances.oasdi_cost_bn / finances.taxable_payroll_bn
    return series


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("statistics", type=Path, help="the folder of US tables that docs/profiles.md lists")
    arguments = parser.parse_args()
    summary = dynsim.open_run(arguments.run).summary.set_index("year")
    lines = {"dynsim": summary.assign(cost_rate=summary.state_pension / summary.earnings)}
    lines |= official(arguments.statistics)
    panels = {
        "population": f"People, {FIRST_YEAR} = 100",
        "share_aged_65_plus": "Aged 65 or over, %",
        "cost_rate": f"Social Security over pay, {FIRST_YEAR} = 100",
    }
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
    for panel, (column, title) in zip(axes, panels.items(), strict=True):
        for (name, table), style in zip(lines.items(), ("C0-", "C1--", "C2:"), strict=True):
            if column in table:
                values = table[column].loc[FIRST_YEAR : summary.index[-1]].dropna()
                values = 100 * values / (1 if column == "share_aged_65_plus" else values[FIRST_YEAR])
                panel.plot(values, style, label=name)
                print(column, name, values.reindex([FIRST_YEAR, 2040, 2060, 2080]).round(1).tolist())
        panel.set_title(title, loc="left", fontsize=11)
        panel.spines[["top", "right"]].set_visible(False)
    axes[0].legend(frameon=False)
    figure.savefig(IMAGES / "us-projection.png", dpi=100)


if __name__ == "__main__":
    main()
