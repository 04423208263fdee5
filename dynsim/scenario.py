"""The scenario file: everything that decides a projection. docs/scenarios.md lists the keys."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, model_validator

from dynsim.behaviour.lifecycle.preferences import Preferences
from dynsim.behaviour.lifecycle.states import Grids
from dynsim.behaviour.static import StaticSettings
from dynsim.policy import settings as policy
from dynsim.policy.settings import TransfersSettings
from dynsim.policy.supplements.settings import BalanceSettings, SupplementSettings, check_supplements, located
from dynsim.profiles.demography import DemographySettings
from dynsim.profiles.economy import Economy
from dynsim.profiles.fitted import BASE_YEAR
from dynsim.profiles.rate_tables import FIRST_YEAR, LAST_YEAR
from taxdb.errors import InputError, suggestion
from taxdb.settings import Format, Settings, read_toml, validated

DEFAULT = "base-database"
MOST_UNITS = 5_000_000

# Keys that hold a path. Those of the second kind may hold a bundled name instead.
FILE_KEYS = (
    "population.file",
    *(
        f"demography.{table}"
        for table in ("mortality", "fertility", "partnership", "separation", "migration")
    ),
    "demography.alignment",
    *(f"transfers.{key}" for key in policy.FILE_KEYS),
)
NAME_OR_FILE_KEYS = tuple(f"transfers.{key}" for key in policy.NAME_OR_FILE_KEYS)


class PopulationSettings(Settings):
    units: int | None = Field(default=None, ge=10, le=MOST_UNITS)
    seed: int = Field(default=0, ge=0)
    file: Path | None = None
    period: Literal["year", "month", "week"] = "year"
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = Field(default=None, ge=1)
    sheet: str | None = None


class BehaviourSettings(Settings):
    model: Literal["lifecycle", "static"] = "lifecycle"
    last_planned_year: int = Field(default=2081, ge=FIRST_YEAR, le=LAST_YEAR)
    preferences: Preferences = Preferences()
    grids: Grids = Grids()
    static: StaticSettings = StaticSettings()


class Scenario(Format):
    """A checked scenario. Get one from `load_scenario`."""

    name: str = "scenario"
    seed: int = Field(default=1, ge=0, lt=2**63)
    start_year: int = Field(default=BASE_YEAR, ge=FIRST_YEAR, le=LAST_YEAR)
    end_year: int = Field(default=2081, ge=FIRST_YEAR, le=LAST_YEAR)
    population: PopulationSettings = PopulationSettings()
    demography: DemographySettings = DemographySettings()
    economy: Economy = Economy()
    transfers: TransfersSettings = TransfersSettings()
    behaviour: BehaviourSettings = BehaviourSettings()
    supplements: dict[str, SupplementSettings] = Field(default_factory=dict)
    balance: BalanceSettings | None = None

    @model_validator(mode="after")
    def _check(self) -> "Scenario":
        if self.end_year < self.start_year:
            raise ValueError(f"end_year {self.end_year} is before start_year {self.start_year}")
        if self.start_year != BASE_YEAR and not self.population.file:
            raise ValueError(
                f"start_year must be {BASE_YEAR} for the synthetic population; or give population.file"
            )
        check_supplements(self.supplements, self.balance)
        return self

    def files(self) -> dict[str, Path]:
        """The files and folders that it names, by key."""
        named = {
            key: getattr(getattr(self, key.split(".")[0]), key.split(".")[1])
            for key in FILE_KEYS + NAME_OR_FILE_KEYS
        }
        named |= {f"supplements.{name}.function": each.file for name, each in self.supplements.items()}
        return {key: Path(value) for key, value in named.items() if value and Path(value).is_absolute()}


def load_scenario(scenario: str | Path = DEFAULT, *, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    Args:
        scenario: A TOML file, or a bundled name such as "base-database". Paths in a file are relative to it.
        overrides: Values by dotted key, such as {"population.units": 5000}. Their paths are relative to
            the working folder.
    """
    path = find_scenario(scenario)
    data = read_toml(path)
    return resolve_scenario({"name": path.stem} | data, path.parent, overrides or {}, str(scenario))


def resolve_scenario(
    data: dict[str, Any], folder: Path, overrides: Mapping[str, Any], source: str
) -> Scenario:
    for key in FILE_KEYS + NAME_OR_FILE_KEYS:
        section, name = key.split(".")
        if isinstance(data.get(section), dict) and name in data[section]:
            data[section][name] = _located(key, data[section][name], folder)
    data["supplements"] = located(data.get("supplements", {}), folder)
    for key, value in overrides.items():
        _assign(data, key, _located(key, value, Path()), source)
    data["supplements"] = located(data["supplements"], Path())
    checked = validated(Scenario, data, source)
    for key, file in checked.files().items():
        if not file.exists():
            raise InputError(f"{source}: '{key}' names {file}, which does not exist. Check the path.")
    return checked


def find_scenario(scenario: str | Path) -> Path:
    # The wheel carries the scenarios inside the package; a checkout has them beside it.
    here = Path(__file__).parent
    folder = next(f for f in (here / "scenarios", here.parent / "scenarios") if f.is_dir())
    bundled = {file.stem: file for file in sorted(folder.glob("*.toml"))}
    if Path(scenario).is_file():
        return Path(scenario)
    if isinstance(scenario, str) and scenario in bundled:
        return bundled[scenario]
    hint = suggestion(str(scenario), bundled) or f" The bundled ones are: {', '.join(bundled)}."
    raise InputError(f"The scenario '{scenario}' is neither a file nor a bundled name.{hint}")


def parse_overrides(assignments: list[str]) -> dict[str, Any]:
    """Read `key=value` pairs. A value is TOML, or else plain text."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(
                f"--set '{assignment}' is not key=value. Write, for example, --set end_year=2030."
            )
        try:
            (overrides[key],) = tomllib.loads(f"value = {text}").values()
        except ValueError:
            overrides[key] = text
    return overrides


def _located(key: str, value: Any, folder: Path) -> Any:
    """A path made absolute, so that the scenario means the same wherever it is used."""
    if not isinstance(value, str | Path) or key not in FILE_KEYS + NAME_OR_FILE_KEYS:
        return value
    path = folder / Path(str(value).replace("\\", "/")).expanduser()
    is_path = key in FILE_KEYS or isinstance(value, Path) or path.suffix or "/" in str(value) or path.exists()
    return str(path.resolve()) if is_path else value


def _assign(data: dict[str, Any], key: str, value: Any, source: str) -> None:
    *sections, last = key.split(".")
    for section in sections:
        data = data.setdefault(section, {})
        if not isinstance(data, dict):
            raise InputError(
                f"{source}: '{key}' cannot be set, because '{section}' is a value and not a section."
            )
    data[last] = value
