"""How far imputation may have put a costing out, from the checks that its two runs made."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dynsim.policy.checks import CHANGE, LEVEL
from dynsim.runs.policy import pensions_differ, stored_checks
from dynsim.runs.reader import Run
from taxdb.support.arrays import Columns

NORMAL_95 = 1.96


@dataclass(frozen=True)
class ImputationError:
    """The likely error that imputation adds to a pair's effects.

    `checks` are the runs' checks whose errors do not cancel between them, or None if the error is not known.
    """

    checks: tuple[pd.DataFrame, ...] | None

    @classmethod
    def of(cls, base: Run, reform: Run) -> "ImputationError":
        """Pick out the checks of two runs that bear on their difference."""
        imputed = [run for run in (base, reform) if run.scenario.transfers.method != "function"]
        tables = [table for run in imputed if (table := stored_checks(run)) is not None]
        # No check shows how well the databases follow a change in the pensions that they are given.
        if len(tables) < len(imputed) or (imputed and pensions_differ(base, reform)):
            return cls(None)
        policies = [run.manifest["policy"] for run in imputed]
        if len(policies) == 2 and policies[0]["databases"] == policies[1]["databases"]:
            return cls(())
        # The errors of a baseline that both share cancel exactly.
        kinds = [CHANGE] if share_a_baseline(base, reform) else [CHANGE, LEVEL]
        return cls(tuple(rows for table in tables for kind, rows in table.groupby("of") if kind in kinds))

    def margins(self, units: Columns, year: int, programmes: list[str]) -> dict[str, float]:
        """For each total over these units, the margin that its error should lie within 19 times in 20."""
        if self.checks is None:
            return dict.fromkeys(programmes, np.nan)
        weight = units["weight"]
        variances = dict.fromkeys(programmes, 0.0)
        for table in self.checks:
            # The error that all units share, which is itself an estimate, and the sum of each one's own.
            shared = table["mean_error"] ** 2 + table["standard_error"].astype(float).fillna(0.0) ** 2
            size = np.sqrt(shared + table["spread"] ** 2 / len(weight)) * weight.sum()
            for name, rows in table.assign(size=size).groupby("programme"):
                if name in variances:
                    variances[name] += np.interp(year, rows["year"], rows["size"]) ** 2
        return {name: NORMAL_95 * float(np.sqrt(variance)) for name, variance in variances.items()}


def share_a_baseline(base: Run, reform: Run) -> bool:
    """Whether two runs give the very same amounts wherever their policies agree."""
    if all(run.scenario.transfers.method == "function" for run in (base, reform)):
        return True
    first, second = (run.manifest.get("policy", {}).get("baseline") for run in (base, reform))
    return first is not None and first == second
