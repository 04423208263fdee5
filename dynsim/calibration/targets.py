"""A table of statistics to aim at, and their counterparts in a projection."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynsim.calibration.elasticities import YEARS, better_paid, elasticities_of, people_of, pooled, simulate
from dynsim.economics.inequality import gini, quantile
from dynsim.projection.inputs import ScenarioInputs
from taxdb.errors import InputError
from taxdb.support.arrays import Floats
from taxdb.tables import named, numbers, read_table, refuse_rows

TABLES = ("people", "units", "summary")
ELASTICITIES = ("participation_elasticity", "hours_elasticity")
_STATISTIC = rf"mean|total|gini|p\d\d?|{'|'.join(ELASTICITIES)}"
_TEXT = {"table": "people", "statistic": "mean", "of": "", "where": "", "over": ""}


def read_targets(path: Path) -> pd.DataFrame:
    """Read a table of targets. A row with no `value` is not aimed at, but another is taken `over` it."""
    label = str(path)
    table = named(read_table(path), need=("name", "year", "value", "tolerance"), optional=_TEXT, label=label)
    for name, default in {"name": "", **_TEXT}.items():
        table[name] = table[name].astype("string").fillna(default) if name in table else default
    table["year"] = numbers(table, "year", whole=True, label=label).astype(np.int64)
    for name in ("value", "tolerance"):
        table[name] = numbers(table, name, blank=True, label=label)
    for column, bad, problem in (
        ("name", table["name"].duplicated(), "'{value}' repeats an earlier row. Rename one."),
        ("table", ~table["table"].isin(TABLES), f"'{{value}}' is none of: {', '.join(TABLES)}."),
        (
            "statistic",
            ~table["statistic"].str.fullmatch(_STATISTIC),
            f"'{{value}}' is none of: mean, total, gini, p1 to p99, {', '.join(ELASTICITIES)}.",
        ),
        ("over", ~table["over"].isin(["", *table["name"]]), "'{value}' is not the name of a row."),
        (
            "tolerance",
            table["value"].notna() & ~(table["tolerance"] > 0),
            "give the miss that you would put up with, above 0.",
        ),
        (
            "value",
            table["value"].isna() & ~table["name"].isin(table["over"]),
            "the cell is blank, and no other row is taken over this one. Fill it in, or remove the row.",
        ),
    ):
        refuse_rows(table, bad.to_numpy(bool), column, problem, label=label)
    if table["value"].isna().all():
        raise InputError(f"{path}: no row has a value to aim at.")
    return table.set_index("name")


class Measurement:
    """A projection, run only as far as the targets need."""

    def __init__(self, inputs: ScenarioInputs, targets: pd.DataFrame) -> None:
        self.inputs = inputs
        self.targets = targets
        first = inputs.scenario.start_year
        if (early := targets["year"] < first).any():
            raise InputError(
                f"The target '{early.idxmax()}' is for a year before the scenario's first, {first}."
            )
        self._responses_end = first + YEARS - 1
        wants_responses = targets["statistic"].isin(ELASTICITIES).any()
        self.years = simulate(
            inputs, max(targets["year"].max(), self._responses_end if wants_responses else first)
        )
        self._frames: dict[tuple[str, int], pd.DataFrame] = {}

    def statistics(self) -> pd.Series:
        """The projection's figure for each target, by name."""
        plain = pd.Series({name: self._statistic(str(name), row) for name, row in self.targets.iterrows()})
        over = self.targets["over"]
        return plain / np.where(over == "", 1.0, plain.reindex(over))

    @cached_property
    def _responses(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        after = simulate(better_paid(self.inputs), self._responses_end)
        return pooled(list(self.years.values())), pooled(list(after.values()))

    def _frame(self, table: str, year: int) -> pd.DataFrame:
        if (table, year) not in self._frames:
            latest = self.years[year]
            columns: Mapping[str, Any] = (
                latest.units if table == "units" else latest.summary | {"weight": [1.0]}
            )
            frame = people_of(latest) if table == "people" else pd.DataFrame(columns)
            self._frames[table, year] = frame.assign(wage_index=self.inputs.scenario.economy.index(year))
        return self._frames[table, year]

    def _statistic(self, name: str, target: pd.Series) -> float:
        kind = target["statistic"]
        frame = self._responses[0] if kind in ELASTICITIES else self._frame(target["table"], target["year"])
        rows = _evaluated(frame, target["where"] or "weight > 0", name) > 0
        if not rows.any():
            raise InputError(
                f"The target '{name}' has nobody where {target['where']}. Raise population.units."
            )
        if kind in ELASTICITIES:
            return elasticities_of(frame[rows], self._responses[1][rows])[kind.removesuffix("_elasticity")]
        values = _evaluated(frame, target["of"], name)[rows]
        weight = frame["weight"].to_numpy()[rows]
        if (blank := np.isnan(values)).any():
            raise InputError(
                f"The target '{name}' is undefined, since {target['of']} is blank for {blank.sum():,} of its "
                "rows. Leave them out with `where`."
            )
        if kind in ("mean", "total"):
            return float(weight @ values / (weight.sum() if kind == "mean" else 1.0))
        return gini(values, weight) if kind == "gini" else quantile(values, weight, int(kind[1:]) / 100)


def _evaluated(frame: pd.DataFrame, expression: str, name: str) -> Floats:
    try:
        return np.broadcast_to(np.asarray(frame.eval(expression), dtype=np.float64), len(frame))
    except Exception as error:  # pandas raises many kinds for a bad expression.
        raise InputError(f"The target '{name}' cannot work out '{expression}': {error}.") from error
