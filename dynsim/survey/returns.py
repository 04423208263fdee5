"""A whole population from two files: tax returns for the filers, and a survey for the rest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dynsim.rules import System
from dynsim.survey.imputation import impute_variables
from dynsim.survey.records import Table
from taxdb.tables import named, numbers, read_units, unit_columns
from taxdb.tables.columns import CHILD_AGES, CHILD_COUNTS, NUMERIC


def merge_returns(
    survey: Table,
    returns: Table,
    system: System,
    *,
    columns: Sequence[str],
    predictors: Sequence[str],
    seed: int = 0,
) -> pd.DataFrame:
    """The returns, with `columns` imputed from the survey's filers, and then the survey's non-filers.

    Both are unit tables of filing units, and the survey has `filer`. Rows get new ids, with their old ones
    in `source` and `source_id`. A column that only one file has takes its default in the other.

    Args:
        system: The law that assesses both files.
        predictors: The columns by which records are matched.
        seed: Of the draws.
    """
    people = named(read_units(survey), need=["filer"])
    files = numbers(people, "filer", least=0, most=1, whole=True) > 0
    filers = impute_variables(read_units(returns), people[files], columns, predictors, seed=seed)
    parts = {"returns": filers.assign(filer=1), "survey": people[~files]}
    parts = {name: named(part, optional=system.inputs) for name, part in parts.items()}
    wanted = dict.fromkeys(name for part in parts.values() for name in part)
    unshared_ages = [name for name in CHILD_AGES if name in wanted] if _ages_differ(*parts.values()) else []
    if unshared_ages:
        wanted |= dict.fromkeys(CHILD_COUNTS)
    for name in (*unshared_ages, "split_from", "member", "imputed_income", "disposable_income", "net_tax"):
        wanted.pop(name, None)
    merged = pd.concat(
        [_filled(part, list(wanted), system).assign(source=name) for name, part in parts.items()],
        ignore_index=True,
    )
    merged.attrs = {}
    merged = merged.assign(source_id=merged["unit_id"].astype(str), unit_id=np.arange(1, len(merged) + 1))
    return read_units(merged, label="The merged table")


def _ages_differ(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    return ("child_age_1" in first) != ("child_age_1" in second)


def _filled(part: pd.DataFrame, wanted: list[str], system: System) -> pd.DataFrame:
    derived = {name: values for name, values in unit_columns(part).items() if name in NUMERIC}
    defaults = derived | {name: column.default for name, column in system.inputs.items()}
    absent = {name: defaults[name] for name in wanted if name not in part and name in defaults}
    whole = part.assign(**absent)
    return whole[[name for name in wanted if name in whole]]
