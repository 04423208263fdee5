"""PolicyEngine UK, called on the user's own families. It is asked for no data set, and uses no network."""

import contextlib
import functools
import gc
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from taxdb.arrays import Array, Flags, Floats
from taxdb.cache import cached
from taxdb.calculators import policyengine_inputs as inputs
from taxdb.calculators.base import Calculator
from taxdb.calculators.loading import imported_in_time, installed_version
from taxdb.calculators.policyengine_reform import FOREVER, as_dictionary, read_reform
from taxdb.errors import DataWarning, InputError, import_extra, suggestion
from taxdb.sources.makers import POLICYENGINE_UK

IMPORT_SECONDS = 600
ALL_ON_UNIVERSAL_CREDIT = 2021
"""From this year a unit claims universal credit, unless its `legacy_share` says otherwise."""
INDEX_YEARS, HEALTH_ELEMENT_YEARS = range(2010, 2074), range(2026, 2033)
FULL_PENSION = "gov.dwp.state_pension.new_state_pension.amount"
PROGRAMMES = {
    "income_tax": ("income_tax", "-CB_HITC", "-winter_fuel_payment_charge"),
    "national_insurance": ("national_insurance",),
    "council_tax": ("council_tax",),
    "employer_national_insurance": ("ni_employer",),
    "state_pension": ("state_pension",),
    "child_benefit_after_charge": ("child_benefit", "-CB_HITC"),
    "universal_credit": ("universal_credit",),
    "tax_credits": ("tax_credits",),
    "income_support": ("income_support",),
    "pension_credit": ("pension_credit",),
    "housing_benefit": ("housing_benefit",),
    "council_tax_support": ("council_tax_benefit",),
    "disability_benefits": ("pip", "adult_disability_payment", "attendance_allowance"),
    "carers_allowance": ("carers_allowance", "carer_support_payment"),
    "carer_supplement": ("scottish_carer_supplement",),
    "scottish_child_payment": ("scottish_child_payment",),
    "winter_fuel": (
        "winter_fuel_payment",
        "pension_age_winter_heating_payment",
        "-winter_fuel_payment_charge",
    ),
    "benefit_cap_reduction": ("benefit_cap_reduction",),
}
"""Each as a sum of PolicyEngine's variables. A leading minus subtracts."""


class PolicyEngineUK(Calculator):
    name, currency, cash, signs = "policyengine-uk", "GBP", True, POLICYENGINE_UK.parts
    years = range(2015, 2033)  # It carries the rules of universal credit no further.
    timetable_years = tuple(range(2016, 2032))
    reads, batch_size = inputs.READS, 20_000

    def __init__(self) -> None:
        self.version = installed_version("policyengine-uk", "policyengine")

    def price_level(self, year: int) -> float | None:
        return float(self._indices["prices"][INDEX_YEARS.index(year)]) if year in INDEX_YEARS else None

    def wage_level(self, year: int) -> float | None:
        return float(self._indices["wages"][INDEX_YEARS.index(year)]) if year in INDEX_YEARS else None

    def full_pension(self, year: int, reform: str | Path | None = None) -> float | None:
        changes = read_reform(Path(reform)) if reform else ()
        stated = [each.value for each in changes if each.parameter == FULL_PENSION and year in each.years]
        return inputs.WEEKS * float(
            stated[-1] if stated else self._indices["pension"][INDEX_YEARS.index(year)]
        )

    def warn_of(self, units: pd.DataFrame, year: int, reform: Path | None) -> None:
        if reform is None or units["state_pension_1"].isna().all():
            return
        for name in {change.parameter for change in read_reform(reform)} - {FULL_PENSION}:
            if name.startswith(FULL_PENSION.rsplit(".", 2)[0]):
                warnings.warn(
                    f"{reform}: {name} does not change a state pension that a unit states, as those of a "
                    "projection do. There, use [public_pension.reform] as well.",
                    DataWarning,
                    stacklevel=2,
                )

    def reform_years(self, reform: str | Path) -> list[int]:
        changes = read_reform(Path(reform))
        ends = {change.years.stop for change in changes if change.stop < FOREVER}
        return sorted({change.years.start for change in changes} | ends)

    def source_files(self) -> list[Path]:
        return [
            *sorted(Path(__file__).parent.glob("policyengine*.py")),
            Path(__file__).with_name("people.py"),
        ]

    def changed_parameters(self, reform: Path, year: int) -> list[dict[str, Any]]:
        after = {change.parameter: change.value for change in read_reform(reform) if year in change.years}
        return [
            {"parameter": name, "before": _parameter(name, reform)(f"{year}-04-30"), "after": value}
            for name, value in after.items()
        ]

    def calculate(self, units: pd.DataFrame, year: int, reform: Path | None) -> Mapping[str, Any]:
        with _without_garbage_collection():
            return self._calculate(units, year, reform)

    def _calculate(self, units: pd.DataFrame, year: int, reform: Path | None) -> Mapping[str, Any]:
        # A unit that may be on either system is assessed under both, and gets the weighted mean.
        legacy = _legacy_shares(units, year)
        rows = np.concatenate([np.flatnonzero(legacy < 1), np.flatnonzero(legacy > 0)])
        on_legacy = np.arange(len(rows)) >= (legacy < 1).sum()
        simulation = _simulation(units.iloc[rows].reset_index(drop=True), on_legacy, year, reform)
        chances = np.where(on_legacy, legacy[rows], 1 - legacy[rows])

        def of_units(term: str) -> Floats:
            values = np.asarray(simulation.calculate(term.lstrip("-"), year, map_to="household"), np.float64)
            sign = -1.0 if term.startswith("-") else 1.0
            return np.bincount(rows, sign * chances * values, len(units)).astype(np.float64)

        # It works in single precision, so anything below a penny is noise.
        amounts = {name: np.round(sum(map(of_units, terms)), 2) + 0.0 for name, terms in PROGRAMMES.items()}
        transfer = sum(sign * amounts[name] for name, sign in self.signs.items())
        return {"disposable_income": units["private_income"].to_numpy() + transfer} | amounts

    @functools.cached_property
    def _indices(self) -> dict[str, Array]:
        """On disk, so that answers from the cache need not wait for the import."""

        def read() -> dict[str, Array]:
            indices = _package().parameters.gov.economic_assumptions.indices.obr
            series = {"prices": indices.consumer_price_index, "wages": indices.average_earnings}
            series["pension"] = _package().parameters.get_child(FULL_PENSION)
            return {
                name: np.array([each(f"{y}-06-01") for y in INDEX_YEARS], float)
                for name, each in series.items()
            }

        return cached("calculators", f"policyengine-uk-{self.version}-series", read)


def _package() -> Any:
    return imported_in_time(
        lambda: import_extra("policyengine_uk", "policyengine"), "PolicyEngine", IMPORT_SECONDS
    )


def _parameter(path: str, reform: Path) -> Any:
    root = _package().parameters
    try:
        found = root.get_child(path)
        found.values_list  # noqa: B018 (only a single parameter has values)
    except (ValueError, AttributeError, LookupError) as error:
        hint = suggestion(path, [each.name for each in root.gov.get_descendants() if each.name != path])
        raise InputError(f"{reform}: PolicyEngine has no single parameter '{path}'.{hint}") from error
    return found


def _checked_reform(reform: Path) -> dict[str, dict[str, Any]] | None:
    changes = read_reform(reform)
    for change in changes:
        _parameter(change.parameter, reform)
    return as_dictionary(changes) or None


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """PolicyEngine makes millions of lasting objects, which the collector would visit again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _legacy_shares(units: pd.DataFrame, year: int) -> Floats:
    rollout = _package().parameters.gov.dwp.universal_credit.rollout_rate(f"{year}-04-30")
    usual = 1.0 - rollout if year < ALL_ON_UNIVERSAL_CREDIT else 0.0
    return np.asarray(units.reindex(columns=["legacy_share"])["legacy_share"].fillna(usual), np.float64)


def _simulation(units: pd.DataFrame, on_legacy: Flags, year: int, reform: Path | None) -> Any:
    package, people = _package(), inputs.people(units, on_legacy)
    tables = {
        "person": people.drop(columns="state_pension"),
        "benunit": inputs.benefit_units(units, on_legacy),
        "household": inputs.households(units),
    }
    # On starting, it works out part of universal credit for each of some later years. Being told that nobody
    # then has ESA spares it a whole calculation of income tax in each.
    outline = {entity: table.filter(regex="_id$|^esa_income$") for entity, table in tables.items()}
    by_year = dict.fromkeys(HEALTH_ELEMENT_YEARS, outline) | {year: tables}
    datasets = [package.data.UKSingleYearDataset(**by_year[y], fiscal_year=y) for y in sorted(by_year)]
    simulation = package.Simulation(
        dataset=package.data.UKMultiYearDataset(datasets=datasets),  # Given by year, so nothing is uprated.
        reform=_checked_reform(reform) if reform else None,
    )
    for name, values in _by_pension_age(simulation, people, units, on_legacy, year).items():
        simulation.set_input(name, year, values)
    return simulation


def _by_pension_age(
    simulation: Any, people: pd.DataFrame, units: pd.DataFrame, on_legacy: Flags, year: int
) -> dict[str, Array]:
    """The inputs that depend on who has reached pension age, which a reform may move."""
    retired = np.asarray(simulation.calculate("is_SP_age", year), bool)
    is_new = np.asarray(simulation.calculate("state_pension_type", year)) == "NEW"
    rates = simulation.tax_benefit_system.parameters(str(year)).gov.dwp.state_pension
    weekly = np.where(is_new, rates.new_state_pension.amount, rates.basic_state_pension.amount)
    stated, disabled = people["state_pension"].to_numpy(), people["is_disabled_for_benefits"].to_numpy(bool)
    on_pension_credit = np.asarray(simulation.calculate("meets_pension_credit_age_conditions", year), bool)
    return {
        "state_pension": np.where(np.isnan(stated), retired * weekly * inputs.WEEKS, stated),
        "pip_dl_category": np.where(disabled & ~retired, "STANDARD", "NONE"),
        "aa_category": np.where(disabled & retired, "LOWER", "NONE"),
        # It does not work out income-based JSA or ESA, so income support stands for all three.
        "income_support_eligible": on_legacy & inputs.out_of_work(units) & ~on_pension_credit,
    }
