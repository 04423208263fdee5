"""The four strategies, and the Pareto estimator, against a truth that is known.

python -m validation.survey_strategies
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from dynsim import survey
from taxdb.errors import DataWarning
from validation.pages import print_row

COLUMNS = {
    "revenue": (1e9, ".2f"),
    "filers": (1e6, ".3f"),
    "filers_above_20000": (1e6, ".3f"),
    "filers_above_40000": (1e6, ".3f"),
    "before_taxes_and_transfers": (1, ".3f"),
    "after_transfers": (1, ".3f"),
    "after_taxes_and_transfers": (1, ".3f"),
}


def show(name: str, found: dict[str, float]) -> None:
    cells = (
        format(found[key] / unit, style) if key in found else "" for key, (unit, style) in COLUMNS.items()
    )
    print_row(name, *cells)


def strategies(folder: Path) -> None:
    print(f"| | {' | '.join(COLUMNS)} |")
    show("Truth", survey.write_example(folder))
    for task in ("task-1", "task-2a", "task-2b", "task-2c"):
        steps = survey.run_recipe(folder / f"{task}.toml", folder / task)["steps"]
        show(task, {key: value for step in steps for key, value in step.items()})


def recovery(alpha: float, seed: int) -> float:
    """The relative error of the index, from 20,000 incomes top-coded at three times the bound."""
    pay = np.minimum(np.random.default_rng(seed).random(20_000) ** (-1 / alpha), 3)
    tail = survey.correct_top_incomes(pd.DataFrame({"pay": pay}), "pay", bound=1, threshold=3)
    return tail.alpha / alpha - 1


def main() -> None:
    warnings.simplefilter("ignore", DataWarning)
    with tempfile.TemporaryDirectory() as folder:
        strategies(Path(folder))
    for alpha in (1.5, 2, 3):
        errors = np.abs([recovery(alpha, seed) for seed in range(100)])
        print(f"alpha {alpha}: mean error {errors.mean():.1%}, largest of 100 samples {errors.max():.1%}")


if __name__ == "__main__":
    main()
