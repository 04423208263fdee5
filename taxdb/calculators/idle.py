"""Finding the parameters of a reform that change nobody's amounts, so that none is costed at nil unsaid."""

import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from taxdb.calculators.base import Calculator
from taxdb.errors import DataWarning, InputError, without_warnings
from taxdb.support.files import cache_folder, replacing
from taxdb.support.fingerprints import fingerprint

FIRST_TRIED = 500
"""Most parameters show their effect on this many units, and only the rest are tried on them all."""
PENNY = 0.011


def reform_file(stated: Mapping[str, Any]) -> Path:
    """A file in the cache that holds a reform as JSON, since calculators read only files."""
    content = json.dumps(stated)
    file = cache_folder() / "reforms" / f"{fingerprint(content)}.json"
    if not file.exists():
        with replacing(file) as scratch:
            scratch.write_text(content, "utf-8")
    return file


def idle_parameters(
    calculator: Calculator,
    reform: Path,
    years: Sequence[int],
    units_in: Callable[[int], pd.DataFrame],
    *,
    sets_pensions: bool = False,
) -> list[str]:
    """The parameters that could be left out of a reform with no change in any unit's programmes.

    Each is tried in the first of `years` in which it holds, and then in the next and the last, since an
    index or a freeze shows only later. With `sets_pensions`, a change in the full pension counts too.
    """
    stated = calculator.stated_parameters(reform)
    idle = []
    for name, values in stated.items():
        rest = {other: each for other, each in stated.items() if other != name}
        without = reform_file(rest) if rest else None
        start = min(calculator.reform_years(reform_file({name: values})) or years)
        begun = [year for year in years if year >= start]
        tried = dict.fromkeys([*begun[:2], *begun[-1:]])
        if sets_pensions and any(
            calculator.full_pension(year, reform) != calculator.full_pension(year, without) for year in tried
        ):
            continue
        if not any(_differ(calculator, units_in(year), year, reform, without) for year in tried):
            idle.append(name)
    return idle


def warn_of_idle(calculator: Calculator, reform: Path, names: Sequence[str], whom: str) -> str:
    """Warn, and return the warning. `whom` says what the parameters were tried on."""
    verb, pronoun = ("has", "it") if len(names) == 1 else ("have", "each")
    message = (
        f"{reform.name}: {', '.join(names)} {verb} no effect on {whom}, for the amounts are the same with "
        f"{pronoun} left out. Either nobody here is affected, or the change comes later. "
        f"{calculator.not_described}"
    ).strip()
    warnings.warn(message, DataWarning, stacklevel=3)
    return message


def _differ(
    calculator: Calculator, units: pd.DataFrame, year: int, reform: Path, without: Path | None
) -> bool:
    few = units.iloc[np.linspace(0, len(units) - 1, FIRST_TRIED).astype(np.int64)]
    for table in [few, units] if len(units) > 2 * FIRST_TRIED else [units]:
        with without_warnings():
            after = calculator.assess(table, year, reform)
            try:
                before = calculator.assess(table, year, without)
            except InputError:  # The model refuses the rest of the reform alone, so the parameter is needed.
                return True
        if any((abs(after[name] - before[name]) > PENNY).any() for name in after):
            return True
    return False
