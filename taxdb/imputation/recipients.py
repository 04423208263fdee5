"""Reading a user's table of recipients, and finding which columns of the match it lacks."""

from collections.abc import Iterable, Iterator

import pandas as pd

from taxdb.imputation.donors import Donors, Table, with_matching_columns
from taxdb.imputation.imputer import PRIVATE_PENSIONS, Imputer
from taxdb.imputation.system import ImputedSystem
from taxdb.matching.selection import OPTIONAL
from taxdb.tables import ReadOptions, read_unit_batches, unit_columns
from taxdb.tables.checks import column_key
from taxdb.tables.columns import HOURS, INCOMES, NUMERIC

INCOME_SOURCES = tuple(name for name in INCOMES if name != "private_income")


def label_of(table: Table) -> str:
    """What messages call a table of recipients."""
    return "the recipients" if isinstance(table, pd.DataFrame) else str(table)


def recipient_batches(
    table: Table, system: ImputedSystem, year: int, options: ReadOptions
) -> Iterator[pd.DataFrame]:
    """Checked batches with every column that the match cannot do without."""
    facts = [fact.name for imputer in system.imputers for fact in imputer.spec.used_facts]
    spec = system.nearest(year)[0].spec.model_copy(update={"facts": facts})
    label = label_of(table)
    need = ["private_income", *([] if "age" in spec.ignore else ["age"])]
    for batch in read_unit_batches(table, options, need=need, money=spec.money, label=label):
        yield with_matching_columns(batch, spec, label)


def lacking(batch: pd.DataFrame, imputer: Imputer, outcomes: Iterable[str]) -> list[str]:
    """The columns that the match must do without: these recipients lack them, and no default will serve."""
    names = [name for name in outcomes if name in NUMERIC and name not in batch]
    if has_only_total(batch, imputer.donors):
        names += [*INCOME_SOURCES, *(name for name in HOURS if name not in batch)]
    is_split = imputer.method == "smooth" and imputer.donors.units[PRIVATE_PENSIONS[1]].any()
    if is_split and "pension_income" in batch and not set(PRIVATE_PENSIONS) & set(batch):
        names += PRIVATE_PENSIONS
    if imputer.method == "smooth":
        names += imputer.facts_lacking(unit_columns(batch))
    return [*names, *_absent_optional(batch, imputer)]


def _absent_optional(batch: pd.DataFrame, imputer: Imputer) -> list[str]:
    given = set(map(column_key, batch))
    return [
        name
        for name in OPTIONAL
        if name in imputer.units and name not in given and imputer.method == "smooth"
    ]


def has_only_total(batch: pd.DataFrame, donors: Donors) -> bool:
    """Whether recipients give only total private income, while the donors give its sources."""
    return not set(batch) & set(INCOME_SOURCES) and bool(donors.stated & set(INCOME_SOURCES))


def joined(batches: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The batches as one table."""
    frames = list(batches)
    return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
