"""Two runs can be compared if they differ in policy alone."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dynsim.policy.settings import DATABASE_KEYS
from dynsim.runs.reader import Run
from taxdb.errors import DataWarning, InputError, suggestion
from taxdb.support.dotted import flattened, is_within

POLICY = (
    "supplements",
    "public_pension.reform",
    *(
        f"transfers.{key}"
        for key in ("system", "reform", "announced", "uprating", "state_pension_age", "schedule")
    ),
)
"""The keys in which a base and its reform may differ."""
PEOPLE = ("seed", "profile", "start_year", "end_year", "population", "demography")
"""These decide who is alive in which year, so units could not be paired if they differed."""
MOST_REASONS = 6


def paired(base: Mapping[int, Run], reform: Mapping[int, Run]) -> list[tuple[Run, Run]]:
    """The runs of each seed. A seed on one side only is left out, with a warning."""
    seeds = [seed for seed in base if seed in reform]
    if not seeds:
        raise InputError(
            f"The runs cannot be compared: the base has seed {', '.join(map(str, base))} and the reform "
            f"{', '.join(map(str, reform))}, so chance would be taken for an effect. "
            "Run both with the same seed."
        )
    if alone := sorted(set(base) ^ set(reform)):
        problem = f"Seed {', '.join(map(str, alone))} is on one side only, and is left out."
        warnings.warn(f"{problem} Run both with the same --replications.", DataWarning, stacklevel=3)
    return [(base[seed], reform[seed]) for seed in seeds]


def check_comparable(base: Run, reform: Run, allow: Sequence[str]) -> list[str]:
    """Refuse runs that differ in more than policy, and describe the differences that `allow` lets pass."""
    before = _settings(base)
    after = _settings(reform)
    for key in allow:
        if not any(_under(known, [key]) for known in before | after):
            raise InputError(
                f"'{key}' cannot be allowed: scenarios have no such key.{suggestion(key, before)}"
            )
    ignored = [*POLICY, "name", "balance", "costing", *(set(_unused(base)) & set(_unused(reform)))]
    differences = {
        key: f"{key} is {_as_text(before.get(key))} in the base and {_as_text(after.get(key))} in the reform"
        for key in before | after
        if before.get(key) != after.get(key) and not _under(key, ignored)
    }
    opening = f"{base.path} and {reform.path} cannot be compared:"
    if reasons := [text for key, text in differences.items() if _under(key, PEOPLE)]:
        raise InputError(
            f"{opening} {_listed(reasons)}. They must follow the same people over the same years; "
            "run both with the same settings."
        )
    if refused := {key: text for key, text in differences.items() if not _under(key, allow)}:
        raise InputError(
            f"{opening} {_listed(list(refused.values()))}. That would be taken for an effect of the reform. "
            f"Run both alike, or if it is part of the reform, add --allow {next(iter(refused))}."
        )
    starts = [run.units(run.years[0], ["weight", "wealth", "pension_pot"]) for run in (base, reform)]
    if len(starts[0]) != len(starts[1]) or not np.allclose(starts[0], starts[1], rtol=1e-9, atol=0.01):
        raise InputError(f"{opening} they start from different people or wealth. Run both from the same.")
    if base.scenario.population.histories and base.scenario.public_pension:
        records = [
            run.units(run.years[0], ["pension_years_1", "pension_earnings_1"]) for run in (base, reform)
        ]
        if not np.allclose(*records):
            raise InputError(
                f"{opening} each drew its histories under its own policy, so people start with different "
                "pension records. Leave out population.histories, and give compare the base's histories."
            )
    return list(differences.values())


def policy_changes(base: Run, reform: Run) -> Iterator[tuple[str, str, str]]:
    """Each key of policy that differs, with its two values."""
    before = _settings(base)
    after = _settings(reform)
    for key in before | after:
        if _under(key, POLICY) and before.get(key) != after.get(key):
            yield key, _as_text(before.get(key)), _as_text(after.get(key))


class _File:
    """An input file, which equals any other with the same content, wherever it is kept."""

    def __init__(self, stated: str, digest: str) -> None:
        self.name = stated.replace("\\", "/").rpartition("/")[2]
        self.digest = digest
        self.function = self.name.partition(".py:")[2]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _File) and (self.digest, self.function) == (other.digest, other.function)

    def __str__(self) -> str:
        return f"{self.name} (content {self.digest[:8]})"


def _settings(run: Run) -> dict[str, Any]:
    settings = flattened(run.scenario.model_dump(mode="json")) | {"code": run.manifest["code"][:12]}
    for key, file in run.manifest["inputs"].items():
        settings[key] = _File(settings.get(key) or file["path"], file["sha256"])
    return settings


def _unused(run: Run) -> Iterator[str]:
    """The keys of the settings that had no bearing on a run."""
    scenario = run.scenario
    if scenario.transfers.method == "function":
        yield from (f"transfers.{key}" for key in DATABASE_KEYS)
    static = scenario.behaviour.model == "static"
    yield from ("behaviour.grids", "behaviour.preferences") if static else ("behaviour.static",)


def _under(key: str, sections: Sequence[str]) -> bool:
    return any(is_within(key, section) for section in sections)


def _as_text(value: Any) -> str:
    if value is None:
        return "not set"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _listed(reasons: list[str]) -> str:
    more = [f"and {len(reasons) - MOST_REASONS} more"] if len(reasons) > MOST_REASONS else []
    return "; ".join([*reasons[:MOST_REASONS], *more])
