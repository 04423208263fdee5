"""A profile: the settings of one country, which a scenario's own keys then override."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from dynsim.profiles.migrants import PROJECTION
from dynsim.profiles.points import read_settings, with_points
from taxdb.errors import InputError, suggestion
from taxdb.support.dotted import flattened

DEFAULT_PROFILE = "uk"
FORMAT_VERSION = 1
TABLE_KEYS = tuple(
    f"demography.{table}"
    for table in ("population", "mortality", "fertility", "partnership", "separation", "migration")
)
MONEY_KEYS = (
    *(f"economy.{key}" for key in ("male_wage", "female_wage", "minimum_wage", "typical_spending")),
    *(f"economy.{key}" for key in ("rent", "council_tax", "childcare", "subsistence", "dearest_debt")),
    *(f"public_pension.{key}" for key in ("amount", "qualifying_earnings", "ceiling", "bend_points")),
    "private_pension.largest_lump_sum",
    "synthetic.savings",
    "synthetic.pension_wealth",
    "behaviour.preferences.bequest_shift",
    "behaviour.grids.most_wealth",
    "costing.elasticity_bands",
)
# What makes a country itself must be stated, even by a profile that borrows the rest.
_NEEDED = tuple(
    f"economy.{key}" for key in ("currency", "price_year", "inflation", "wage_growth", "male_wage")
)
_NEEDED_TABLES = ("demography.mortality", "demography.fertility", "demography.migration")
# A section is lent whole, with those that its figures were fitted beside: every young adult is a tenant in
# `economy` only because `households` lets most of them live free with their parents. Any other section, and
# these keys, are one country's law, history or institutions, so another goes without them.
_LENT = ("demography", "economy", "private_pension", "households", "synthetic", "behaviour")
_NOT_LENT = (
    *(f"economy.{key}" for key in ("base_year", "prices", "real_wages", "minimum_wage", "council_tax")),
    *(f"private_pension.{key}" for key in ("lump_sum_share", "largest_lump_sum")),
)
LAW_KEYS = ("transfers.calculator", "transfers.system", "transfers.schedule")
_SCENARIOS_ONLY = ("profile", "name", "attributes", "processes", "supplements", "balance", "sweep")
FILES = ("profile.toml", "fitted.json", "rates.json")
_HERE = Path(__file__).parent

Flat = dict[str, Any]
"""Settings by dotted key. A curve is one value."""


@dataclass(frozen=True)
class Profile:
    """A country's settings and fitted rates, as read from its folder."""

    title: str
    folder: Path
    """Paths in `settings` are relative to it."""
    settings: Flat
    rates: dict[str, Any]
    """Fitted curves of demographic rates, for which `settings` names no table."""
    lender: str | None = None
    borrowed: tuple[str, ...] = ()

    @classmethod
    def load(cls, name: str) -> Self:
        """A bundled profile, or the one in a folder."""
        folder = _folder(name)
        file = folder / "profile.toml"
        data = read_settings(file)
        if (version := data.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise InputError(f"{file}: format_version {version!r} is not one that this release reads.")
        title = str(data.pop("title", folder.name))
        lender = data.pop("borrows_from", None)
        parent = data.pop("extends", None)
        if parent is not None and lender is not None:
            raise InputError(f"{file} has both extends and borrows_from. Keep one.")
        settings = _over(flat(_json(folder / "fitted.json")), flat(data))
        for section in (each for each in _SCENARIOS_ONLY if each in data):
            raise InputError(f"{file}: '{section}' belongs in a scenario, not in a profile. Move it there.")
        rates = _json(folder / "rates.json")
        tables = [key for key in _NEEDED_TABLES if key.partition(".")[2] not in rates]
        if missing := [key for key in (*_NEEDED, *tables) if key not in settings]:
            raise InputError(f"{file} must state {', '.join(missing)}. A profile cannot borrow these.")
        published = [settings.get(f"demography.{name}") for name in ("population", "mortality")]
        if all(isinstance(each, str) for each in published):
            rates[PROJECTION] = [folder / Path(str(each)).expanduser() for each in published]
        base_year = settings.setdefault("economy.base_year", settings["economy.price_year"])
        own = cls(title, folder, {"start_year": base_year, "economy.council_tax": 0.0} | settings, rates)
        if parent is not None:
            return own._extending(str(parent), settings, file)
        return own if lender is None else own._borrowing(str(lender), file)

    @property
    def is_default(self) -> bool:
        """Whether it is the profile of a scenario that names none."""
        return self.folder.resolve() == (_HERE / DEFAULT_PROFILE).resolve()

    def _in_own_money(self, key: str, name: str, file: Path) -> tuple[Self, Flat]:
        """The bundled profile that `key` names, and its settings with each amount's ratio to wages kept."""
        if name not in bundled_profiles():
            raise InputError(f"{file}: {key} is '{name}'. Use: {', '.join(bundled_profiles())}.")
        other = self.load(name)
        wage = self.settings["economy.male_wage"]
        if isinstance(wage, bool) or not isinstance(wage, int | float) or not wage > 0:
            raise InputError(f"{file}: 'economy.male_wage' is {wage!r}. Give an hourly wage, as a number.")
        return other, with_money_scaled(other.settings, wage / other.settings["economy.male_wage"])

    def _extending(self, name: str, stated: Flat, file: Path) -> Self:
        """The same country in another year: whatever is not stated is the other profile's, law included."""
        parent, converted = self._in_own_money("extends", name, file)
        if any(key in stated for key in LAW_KEYS):
            converted = {key: value for key, value in converted.items() if key not in LAW_KEYS}
        settings = _over(converted | {"start_year": stated["economy.base_year"]}, stated)
        rates = {key: parent.rates[key] for key in ("partnership", "separation")}
        return type(self)(self.title, self.folder, settings, rates | self.rates)

    def _borrowing(self, name: str, file: Path) -> Self:
        """Another country's behaviour, without its law or institutions."""
        lender, converted = self._in_own_money("borrows_from", name, file)
        lent = {
            key: value
            for key, value in converted.items()
            if key.partition(".")[0] in _LENT and key not in _NOT_LENT
            # A section that the profile has switched off, with `false`, stays off.
            if key.partition(".")[0] not in self.settings
        }
        rates = {key: lender.rates[key] for key in ("partnership", "separation")}
        rates = {key: each for key, each in rates.items() if f"demography.{key}" not in self.settings}
        borrowed = (*(lent.keys() - self.settings.keys()), *(f"demography.{key}" for key in rates))
        return type(self)(
            self.title,
            self.folder,
            _over(lent, self.settings),
            rates | self.rates,
            name,
            tuple(sorted(borrowed)),
        )


def _over(defaults: Flat, stated: Flat) -> Flat:
    return defaults | {key: with_points(defaults.get(key), value) for key, value in stated.items()}


def bundled_profiles() -> list[str]:
    """The names of the profiles that come with dynsim."""
    return sorted(file.parent.name for file in _HERE.glob("*/profile.toml"))


def with_money_scaled(settings: Flat, factor: float) -> Flat:
    """The settings, with every amount of money multiplied by `factor`."""

    def scaled(value: Any) -> Any:
        if isinstance(value, dict):
            return {knot: scaled(amount) for knot, amount in value.items()}
        if isinstance(value, list):
            return [scaled(amount) for amount in value]
        return factor * value if type(value) in (int, float) else value  # Checking it will say why not.

    return {key: scaled(value) if key in MONEY_KEYS else value for key, value in settings.items()}


def flat(data: dict[str, Any]) -> Flat:
    """Settings by dotted key. An empty table is one setting, and so is a curve, whose keys are numbers."""
    return flattened(data, lambda table: bool(table) and not str(next(iter(table)))[:1].isdecimal())


def beneath(data: dict[str, Any], defaults: Flat) -> dict[str, Any]:
    """A copy of `data`, with each default that it does not override or switch off."""
    filled = dict(data)
    for key, value in defaults.items():
        *sections, last = key.split(".")
        place: Any = filled
        for section in sections:
            inner = place.get(section, {})
            if not isinstance(inner, dict):
                break
            place[section] = place = dict(inner)
        else:
            place[last] = with_points(value, place[last]) if last in place else value
    return filled


def _folder(name: str) -> Path:
    if name in bundled_profiles():
        return _HERE / name
    if (Path(name) / "profile.toml").is_file():
        return Path(name)
    if Path(name).name == "profile.toml" and Path(name).is_file():
        return Path(name).parent
    hint = suggestion(name, bundled_profiles()) or f" The bundled ones are: {', '.join(bundled_profiles())}."
    raise InputError(
        f"The profile '{name}' is neither a bundled name nor a folder with a profile.toml.{hint}"
    )


def _json(file: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(file.read_text("utf-8"))) if file.exists() else {}
    except (ValueError, TypeError) as error:
        raise InputError(f"{file}: not a valid JSON object: {error}.") from error
