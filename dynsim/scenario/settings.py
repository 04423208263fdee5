"""A scenario's sections and keys, and how they lie on top of its profile's."""

from itertools import pairwise
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from dynsim.behaviour.lifecycle.preferences import Preferences
from dynsim.behaviour.lifecycle.states import Grids
from dynsim.behaviour.static import StaticSettings
from dynsim.policy import settings as policy
from dynsim.policy.settings import TransfersSettings
from dynsim.policy.supplements.settings import BalanceSettings, SupplementSettings, check_supplements
from dynsim.population.synthetic import CrossSection
from dynsim.processes.carers import Carers
from dynsim.processes.claims import Claims
from dynsim.processes.disability_awards import DisabilityAwards
from dynsim.processes.education import Education
from dynsim.processes.gradients import Gradients
from dynsim.processes.health import Health
from dynsim.processes.homes import Homes
from dynsim.processes.households import Households
from dynsim.processes.investments import Investments
from dynsim.processes.own.settings import AttributeSettings, ProcessSettings, check_own
from dynsim.processes.private_pensions import PrivatePensions
from dynsim.processes.public_pensions import PublicPensions
from dynsim.processes.regions import Regions
from dynsim.processes.sample import Sample
from dynsim.processes.take_up import TakeUp
from dynsim.profiles.ages import FIRST_YEAR, LAST_YEAR
from dynsim.profiles.demography import DemographySettings
from dynsim.profiles.economy import Economy
from dynsim.profiles.profile import (
    DEFAULT_PROFILE,
    FILES,
    LAW_KEYS,
    TABLE_KEYS,
    Flat,
    Profile,
    beneath,
    bundled_profiles,
    flat,
    with_money_scaled,
)
from dynsim.scenario.uncertainty import UncertaintySettings
from taxdb.errors import InputError
from taxdb.support.paths import absolute_function, absolute_path
from taxdb.support.settings import Format, Settings

MOST_UNITS = 5_000_000

# Keys that hold a path. Those of the second kind may hold a bundled name instead.
FILE_KEYS = (
    "population.file",
    *TABLE_KEYS,
    "demography.alignment",
    *(f"transfers.{key}" for key in policy.FILE_KEYS),
)
NAME_OR_FILE_KEYS = ("profile", *(f"transfers.{key}" for key in policy.NAME_OR_FILE_KEYS))
READING_KEYS = ("period", "decimal", "encoding", "separator", "header_row", "sheet")
_LAW_KEYS = tuple(key.removeprefix("transfers.") for key in LAW_KEYS)
"""A scenario that gives one of these replaces all of its profile's."""
OPTIONAL_PARTS = (
    *("public_pension", "education", "health", "homes", "households", "take_up"),
    *("sample", "regions", "gradients", "disability_awards", "carers", "investments", "claims"),
)
"""Sections that a profile may lack, and that `false` switches off."""


class PopulationSettings(Settings):
    """The `[population]` section: whom a projection starts from, and how to read their table."""

    units: int | None = Field(default=None, ge=10, le=MOST_UNITS)
    seed: int = Field(default=0, ge=0)
    file: Path | None = None
    records: Literal["taxcalc"] | None = None
    price_year: int | None = Field(default=None, ge=FIRST_YEAR, le=LAST_YEAR)
    bootstrap: bool = False
    histories: bool = False
    period: Literal["year", "month", "week"] = "year"
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = Field(default=None, ge=1)
    sheet: str | None = None


class BehaviourSettings(Settings):
    """The `[behaviour]` section: how people choose their work and saving."""

    model: Literal["lifecycle", "static"] = "lifecycle"
    last_planned_year: int = Field(default=2081, ge=FIRST_YEAR, le=LAST_YEAR)
    preferences: Preferences
    grids: Grids
    static: StaticSettings


class CostingSettings(Settings):
    """How a country's official costings are made and set out.

    None of these changes a projection, so a base that was run with other values can be used again.
    """

    budget_years: int = Field(default=5, ge=1, le=100)
    """The length of the budget window, which starts with the reform."""
    split_years: bool = False
    """Whether a tax year runs into the next calendar year, and so is written as 2027-28."""
    discount_rate: float = Field(default=0.035, ge=-0.05, le=0.5)
    """The real rate at which present values are discounted."""
    elasticity_bands: tuple[float, ...] = ()
    """The lower limits of bands of an adult's private income, at the base year's wages."""
    elasticities: tuple[Annotated[float, Field(ge=0, le=3)], ...] = ()
    """For each band, the elasticity of taxable income to the net-of-tax rate."""

    @model_validator(mode="after")
    def _one_for_each_band(self) -> Self:
        if self.elasticities and len(self.elasticities) != len(self.elasticity_bands):
            raise ValueError(
                f"there are {len(self.elasticity_bands)} elasticity_bands and {len(self.elasticities)} "
                "elasticities. Give one for each band, or [] for no response"
            )
        if any(low >= high for low, high in pairwise(self.elasticity_bands)):
            raise ValueError("elasticity_bands must rise")
        return self


class Scenario(Format):
    """A checked scenario: a profile's settings, and whatever overrides them. Get one from `load_scenario`."""

    name: str = "scenario"
    profile: str = DEFAULT_PROFILE
    seed: int = Field(default=1, ge=0, lt=2**63)
    start_year: int = Field(ge=FIRST_YEAR, le=LAST_YEAR)
    end_year: int = Field(default=2081, ge=FIRST_YEAR, le=LAST_YEAR)
    population: PopulationSettings = PopulationSettings()
    synthetic: CrossSection
    demography: DemographySettings
    economy: Economy
    private_pension: PrivatePensions
    public_pension: PublicPensions | None = None
    education: Education | None = None
    health: Health | None = None
    homes: Homes | None = None
    households: Households | None = None
    take_up: TakeUp | None = None
    sample: Sample | None = None
    regions: Regions | None = None
    gradients: Gradients | None = None
    disability_awards: DisabilityAwards | None = None
    carers: Carers | None = None
    investments: Investments | None = None
    claims: Claims | None = None
    transfers: TransfersSettings = TransfersSettings()
    behaviour: BehaviourSettings
    attributes: dict[str, AttributeSettings] = Field(default_factory=dict)
    processes: dict[str, ProcessSettings] = Field(default_factory=dict)
    supplements: dict[str, SupplementSettings] = Field(default_factory=dict)
    balance: BalanceSettings | None = None
    uncertainty: UncertaintySettings = UncertaintySettings()
    costing: CostingSettings = CostingSettings()

    @model_validator(mode="before")
    @classmethod
    def _on_its_profile(cls, data: Any) -> Any:
        """Fill in whatever the scenario does not state from its profile."""
        if not isinstance(data, dict):
            return data
        name = data.get("profile", DEFAULT_PROFILE)
        is_whole = all(key in data for key, field in cls.model_fields.items() if field.is_required())
        if is_whole and Path(str(name)).is_absolute() and not Path(name).exists():
            return data  # A run's own record opens without the profile's folder.
        try:
            return beneath(data, profile_defaults(name if isinstance(name, str) else DEFAULT_PROFILE, data))
        except InputError as error:  # It is told as part of a sentence about the scenario.
            raise ValueError(str(error).removesuffix(".")) from error

    @field_validator(*OPTIONAL_PARTS, mode="before")
    @classmethod
    def _switched_off(cls, section: Any) -> Any:
        return None if section is False else section

    @model_validator(mode="after")
    def _check(self) -> "Scenario":
        economy = self.economy
        has_people = self.population.file or self.population.records
        if self.end_year < self.start_year:
            raise ValueError(f"end_year {self.end_year} is before start_year {self.start_year}")
        if self.start_year != economy.base_year and not (has_people or self.demography.population):
            raise ValueError(
                f"start_year must be {economy.base_year} for synthetic people; or give population.file"
            )
        if not economy.first_drawing_age <= self.behaviour.static.drawing_age <= economy.last_drawing_age:
            raise ValueError(
                "behaviour.static.drawing_age must lie between the economy's first and last drawing ages"
            )
        if self.attributes or self.processes:
            check_own(self.attributes, self.processes)
        if self.supplements or self.balance:
            check_supplements(self.supplements, self.balance)
        return self

    def overrides(self, *keys: str) -> bool:
        """Whether any of these dotted keys has another value than the profile gives it."""
        defaults = profile_defaults(self.profile, {"economy": self.economy.model_dump()})
        plain = Scenario.model_validate(beneath({"profile": self.profile, "end_year": LAST_YEAR}, defaults))
        stated, given = (flat(each.model_dump(mode="json")) for each in (self, plain))
        return any(stated.get(key) != given.get(key) for key in keys)

    def files(self) -> dict[str, Path]:
        """The files and folders that it names, by key."""
        named = {key: attrgetter(key)(self) for key in FILE_KEYS + NAME_OR_FILE_KEYS}
        if (folder := Path(self.profile)).is_absolute():  # Runs may be written in it, so it is not one input.
            folder = folder.parent if folder.name == FILES[0] else folder
            named["profile"] = folder / FILES[0]
            named |= {f"profile.{name}": folder / name for name in FILES[1:] if (folder / name).exists()}
        named["transfers.calculator"] = self.transfers.calculator_file
        named |= {f"supplements.{name}.function": each.file for name, each in self.supplements.items()}
        for name, process in self.processes.items():
            named |= {f"processes.{name}.{key}": path for key, path in process.paths().items()}
        return {
            key: Path(value)
            for key, value in named.items()
            if isinstance(value, str | Path) and Path(value).is_absolute()
        }


def profile_defaults(name: str, data: dict[str, Any]) -> Flat:
    """A profile's settings, with amounts in the currency and prices that a scenario's `data` ask for."""
    profile = Profile.load(name)
    defaults = {key: absolute_setting(key, value, profile.folder) for key, value in profile.settings.items()}
    stated = data.get("transfers")
    if isinstance(stated, dict) and any(stated.get(key) for key in _LAW_KEYS):
        # Naming the engine does not name a system, and the default one would be another year's law.
        kept = ["transfers.system"] if stated.get("calculator") == policy.ENGINE else []
        defaults = {key: value for key, value in defaults.items() if key not in LAW_KEYS or key in kept}
    elif has_no_law(profile):
        defaults["transfers.calculator"] = policy.NO_CALCULATOR
    try:
        economy = Economy.model_validate(beneath(data, defaults)["economy"])
    except ValidationError:  # Checking the whole scenario will say why.
        return defaults
    if economy.currency != defaults["economy.currency"]:
        if "male_wage" not in data["economy"]:
            raise ValueError(
                f"the profile's amounts are in {defaults['economy.currency']}. Give economy.male_wage in "
                f"{economy.currency}, by which they will be converted; or write a profile"
            )
        return with_money_scaled(defaults, economy.male_wage / defaults["economy.male_wage"])
    return with_money_scaled(defaults, 1 / economy.price_level(defaults["economy.price_year"]))


def has_no_law(profile: Profile) -> bool:
    """Whether a profile names no taxes and benefits. It then has none, and not the default profile's."""
    return not profile.is_default and not set(LAW_KEYS) & set(profile.settings)


def absolute_setting(key: str, value: Any, folder: Path) -> Any:
    """A setting's value, with any path in it made absolute. A bundled name stays as it is."""
    if key == "transfers.calculator":
        return absolute_function(value, folder)
    if key == "profile" and isinstance(value, str) and value in bundled_profiles():
        return value
    if not isinstance(value, str | Path) or key not in FILE_KEYS + NAME_OR_FILE_KEYS:
        return value
    path = absolute_path(value, folder)
    looks_like_a_path = isinstance(value, Path) or Path(value).suffix or "/" in str(value)
    return path if key in FILE_KEYS or looks_like_a_path or Path(path).exists() else value
