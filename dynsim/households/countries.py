"""Which systems and years a run covers, and their reference wages."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dynsim.households.calculators import UNKNOWN_COUNTRY, CalculatorSystem, iso3_of, rules_of
from dynsim.rules import System, bundled_systems, load_system
from dynsim.rules.calculate import policy_year
from dynsim.rules.catalogue import find_folder, later_system
from dynsim.rules.country import PARAMETER_FILE, Country, read_country
from dynsim.rules.parameters import PER_YEAR
from dynsim.rules.reforms import ReformSource
from taxdb import tables
from taxdb.calculators import Calculator
from taxdb.errors import DataWarning, InputError, suggestion

WAGES = {"AW": "reference.average_wage", "MIN": "reference.minimum_wage"}


@dataclass(frozen=True)
class CountryYear:
    """A country's rules in one year."""

    system: System | CalculatorSystem
    year: int
    wages: dict[str, float]
    """`AW` and `MIN` per year, where the country has them."""

    @property
    def has_regions(self) -> bool:
        if isinstance(self.system, CalculatorSystem):
            return self.system.iso3 == "GBR"
        return "region" in self.system.inputs

    def need_wage(self, reference: str) -> None:
        """Refuse a reference wage, `AW` or `MIN`, that this country lacks."""
        if reference in self.wages:
            return
        remedy = f", or add {WAGES[reference]} to its parameters"
        if isinstance(self.system, CalculatorSystem):
            remedy = f" with a row for {self.system.iso3} in {self.year}"
        raise InputError(
            f"{self.system.name} has no {reference}. Give --earn as an amount, such as 30000, "
            f"or --earningsfile{remedy}."
        )


class Countries:
    """The bundled countries, and before them any folders of the user's."""

    def __init__(self, progloc: Path | None, reform: ReformSource | None, earningsfile: Path | None) -> None:
        own = [] if progloc is None else _folders(progloc)
        # A code stands for a country's first system, whatever the year. A later one goes by its name.
        bundled = map(find_folder, dict.fromkeys(bundled_systems().values()))
        self._known = [(read_country(folder), folder) for folder in [*own, *bundled]]
        self._reform = reform
        self._wages = {} if earningsfile is None else _read_wages(earningsfile)

    def covering(self, countries: Iterable[Any], years: Iterable[int | None]) -> list[CountryYear]:
        """Each country in each year that it has rules for. The others are left out, with a warning."""
        found = []
        missing = []
        for country in countries:
            for year in years:
                try:
                    found.append(self.find(country, year))
                except NoRulesError as error:
                    missing.append(str(error))
        if not found:
            raise InputError(" ".join(missing) or "Give a country, such as --country GBR.")
        for message in missing:
            warnings.warn(f"{message} It is left out.", DataWarning, stacklevel=2)
        return found

    def systems(self) -> dict[str, System]:
        """Each country by its code, from its first folder. Any later law of it comes first, by its name."""
        systems = {}
        for code in dict.fromkeys(file.iso3 for file, _ in self._known):
            system = load_system(self._folder(code, None))
            if later := later_system(system.name):
                systems[later] = load_system(later)
            systems[code] = system
        return systems

    def find(self, country: System | Calculator | str | Path, year: int | None) -> CountryYear:
        """One country in one year, which by default is its own."""
        system = self._rules(country, year)
        if isinstance(system, CalculatorSystem):
            return CountryYear(system, system.year, self._wages.get((system.iso3, system.year), {}))
        if year not in (None, system.year):
            if not system.is_indexed:
                raise NoRulesError(f"{system.iso3} has rules for {system.year}, not for {year}.")
            warnings.warn(_other_year(system, year), DataWarning, stacklevel=2)
        year = policy_year(system, year)
        parameters = system.parameters(year)
        wages = {
            name: parameters[key]["value"] * PER_YEAR.get(parameters[key]["unit"], 1.0)
            for name, key in WAGES.items()
            if key in parameters
        }
        return CountryYear(system, year, wages | self._wages.get((system.iso3, year), {}))

    def _rules(
        self, country: System | Calculator | str | Path, year: int | None
    ) -> System | CalculatorSystem:
        if isinstance(country, Calculator):
            return rules_of(country, year, self._reform)
        if isinstance(country, System):
            return country.reformed(self._reform) if self._reform else country
        return load_system(self._folder(country, year), reform=self._reform)

    def named_in_data(self, name: str, given: Iterable[Any]) -> System | Calculator | str | Path:
        """A survey's country. It can be one that the user gave, but no path: data must not pick code."""
        for country in given:
            if isinstance(country, Calculator):
                if iso3_of(country) not in (name.upper(), UNKNOWN_COUNTRY):
                    raise InputError(f"'{name}' is not {iso3_of(country)}, whose law {country.name} holds.")
                return country
            if isinstance(country, System):
                if name.lower() in (country.iso3.lower(), country.country.lower()):
                    return country
            elif (country in bundled_systems() or Path(country).is_dir()) and _is_named(
                read_country(find_folder(country)), name
            ):
                return find_folder(country)
        if name.lower() in bundled_systems():
            return name
        if not any(_is_named(file, name) for file, _ in self._known):
            codes = list(dict.fromkeys(file.iso3 for file, _ in self._known))
            hint = suggestion(name.upper(), codes)
            raise InputError(f"'{name}' has no rules.{hint} Use {', '.join(codes)} or --progloc.")
        return name

    def codes(self, given: Iterable[Any]) -> set[str]:
        """The ISO3 codes of these countries, systems or calculators."""
        return set(map(self._code, given))

    def _code(self, country: System | Calculator | str | Path) -> str:
        if isinstance(country, Calculator):
            return iso3_of(country)
        if isinstance(country, System):
            return country.iso3
        return read_country(find_folder(self._folder(country, None))).iso3

    def _folder(self, country: str | Path, year: int | None) -> str | Path:
        """By ISO3 code or name, the folder for that year if there is one."""
        matches = [
            (file.year, folder)
            for file, folder in self._known
            if isinstance(country, str) and _is_named(file, country)
        ]
        if not matches:
            return Path(country) if Path(country).is_dir() else country
        return min(matches, key=lambda match: match[0] != year)[1]


class NoRulesError(InputError):
    """A country has no rules for a year."""


def _other_year(system: System, year: int | None) -> str:
    if system.long_run_year is not None:
        return (
            f"{system.name} in {year} has that year's law, and its money is in the prices of {system.year}."
        )
    message = f"{system.iso3} in {year} has the law and prices of {system.year}, with its real indexation."
    return f"{message} Today's law is {later}." if (later := later_system(system.name)) else message


def _is_named(file: Country, name: str) -> bool:
    return name.strip().lower() in (file.iso3.lower(), file.country.lower())


def _folders(progloc: Path) -> list[Path]:
    files = [*progloc.glob(PARAMETER_FILE), *sorted(progloc.glob(f"*/{PARAMETER_FILE}"))]
    if not files:
        raise InputError(f"{progloc}: no {PARAMETER_FILE} here or one folder down. Check --progloc.")
    return [file.parent for file in files]


def _read_wages(path: Path) -> dict[tuple[str, int], dict[str, float]]:
    table = tables.named(tables.read_table(path), need=["iso3", "year", "aw"], optional=["min"])
    keys = list(
        zip(
            table["iso3"].astype(str).str.upper(),
            map(int, tables.numbers(table, "year", whole=True)),
            strict=True,
        )
    )
    repeated = table.assign(key=keys).duplicated("key").to_numpy()
    tables.refuse_rows(table, repeated, "year", "this country and year came before. Keep one row for each.")
    wages = {name: tables.numbers(table, name.lower(), least=0) for name in WAGES if name.lower() in table}
    return {key: {name: float(values[row]) for name, values in wages.items()} for row, key in enumerate(keys)}
