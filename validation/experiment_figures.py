"""The table and chart of docs/validation.md, from a folder that `dynsim validate` wrote.

python -m validation.experiment_figures FOLDER [--image docs/images/experiment.png]
"""

import argparse
import json
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from dynsim.experiment.report import HEADLINES
from validation.pages import IMAGES

IMAGE = IMAGES / "experiment.png"
STYLES = {
    "function": {"color": "#1c2530", "label": "The function itself"},
    "paper": {"color": "#d55e00", "label": "Database, paper method"},
    "smooth": {"color": "#2f9ad9", "label": "Database, smooth method", "linestyle": (0, (3, 1.5))},
}
# docs/performance.md has the times, from a quiet machine.
MEASURES = {measure: label for measure, label in HEADLINES.items() if measure != "run_time_ratio"}
SCENARIOS = ("base", "reform")


def headline_table(folder: Path) -> str:
    figures = pd.read_csv(folder / "headline.csv").set_index(["method", "scenario"])
    lines = ["| Base / reform | Published | `paper` | `smooth` |", "|---|---|---|---|"]
    for measure, (name, form) in MEASURES.items():
        values = figures[measure]
        cells = [
            " / ".join("not given" if pd.isna(v) else format(v, style) for v in values[method][[*SCENARIOS]])
            for method, style in (("published", form.replace("4", "3")), ("paper", form), ("smooth", form))
        ]
        lines.append(f"| {' | '.join([name.format(money='£'), *cells])} |")
    return "\n".join(lines)


def chart(folder: Path) -> Figure:
    errors = pd.read_csv(folder / "errors_by_year.csv").query("scenario == 'base' and source == 'total'")
    hours = pd.read_csv(folder / "profiles.csv").query("age <= 75")
    hours = hours.pivot(index="age", columns=["scenario", "method"], values="hours")
    panels = {
        ("Error in net tax", "Mean absolute, £ a week", "Year"): errors.pivot(
            index="year", columns="method", values="mean_absolute_difference"
        ),
        ("Hours of those born 1980-89", "Hours a week", "Age"): hours["base"],
        ("Effect of the reform on their hours", "Hours a week", "Age"): hours["reform"] - hours["base"],
    }
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    for axes, ((title, unit, across), table) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        for method in (method for method in STYLES if method in table):
            axes.plot(table[method], **STYLES[method])
        axes.axhline(0, color="#7a7f87", linewidth=0.6)
        axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
        axes.set(xlabel=across, ylabel=unit)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description="Print the experiment's headline table, and draw its chart.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--image", type=Path, default=IMAGE)
    arguments = parser.parse_args()
    record = json.loads((arguments.folder / "experiment.json").read_text("utf-8"))
    units, model = record["base"]["population"]["units"], record["base"]["behaviour"]["model"]
    print(f"Net tax in {record['year']}; {units or 'the default number of'} units; {model} behaviour.\n")
    print(headline_table(arguments.folder))
    chart(arguments.folder).savefig(arguments.image, dpi=110)


if __name__ == "__main__":
    main()
