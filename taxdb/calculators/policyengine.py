"""PolicyEngine UK, called on the user's own families. It is asked for no data set, and uses no network."""

import contextlib
import functools
import gc
import importlib
import json
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from taxdb.calculators import policyengine_inputs as inputs
from taxdb.calculators.base import Calculator, Progress
from taxdb.calculators.idle import reform_file
from taxdb.calculators.loading import imported_in_time, installed_version
from taxdb.calculators.policyengine_reform import (
    FOREVER,
    DatedChange,
    as_dictionary,
    as_of,
    read_reform,
    stated_in,
)
from taxdb.errors import DataWarning, InputError, import_extra, suggestion
from taxdb.sources.makers import POLICYENGINE_UK
from taxdb.support.arrays import Array, Flags, Floats
from taxdb.support.cache import cached

IMPORT_SECONDS = 600
ALL_ON_UNIVERSAL_CREDIT = 2021
"""From this year a unit claims universal credit, unless its `legacy_share` says otherwise."""
INDEX_YEARS = range(2010, 2074)
HEALTH_ELEMENT_YEARS = range(2026, 2033)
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
UNLISTED = "unlisted_transfers"
"""The rest of its benefits less its taxes under current law, such as free childcare and the TV licence."""
_GAPS = {"income_gap": "household_net_income", "revenue_gap": "gov_balance"}
_INDEXED_PENSION = (FULL_PENSION, "gov.dwp.state_pension.triple_lock")


class PolicyEngineUK(Calculator):
    """PolicyEngine UK as a calculator, in each year's cash."""

    name = "policyengine-uk"
    currency = "GBP"
    cash = True
    signs = POLICYENGINE_UK.parts
    years = range(2015, 2033)  # It carries the rules of universal credit no further.
    timetable_years = tuple(range(2016, 2032))
    reads = inputs.READS
    batch_size = 20_000
    packages = ("policyengine-core", "numpy", "pandas")
    not_described = (
        "Pay and stated pensions are held fixed, and a unit table says nothing of spending, capital gains, "
        "the value of homes, student loans or the local council."
    )

    def __init__(self) -> None:
        self.version = installed_version("policyengine-uk", "policyengine")

    def assess(
        self, units: Any, year: int, reform: str | Path | None = None, *, progress: Progress | None = None
    ) -> dict[str, Floats]:
        results = super().assess(units, year, reform, progress=progress)
        for name, variable in _GAPS.items():
            _warn_of_gap(results.pop(name, np.zeros(0)), variable, year)
        if reform is None:
            return results
        # What the programmes lack is outside disposable income, but whatever a reform does to it counts.
        unreformed = super().assess(units, year)[UNLISTED]
        change = np.round(results[UNLISTED] - unreformed, 2) + 0.0
        return results | {
            "disposable_income": results["disposable_income"] + change,
            "net_tax": results["net_tax"] - change,
            "other_transfers": change,
            UNLISTED: unreformed,
        }

    def price_level(self, year: int) -> float | None:
        return float(self._indices["prices"][INDEX_YEARS.index(year)]) if year in INDEX_YEARS else None

    def wage_level(self, year: int) -> float | None:
        return float(self._indices["wages"][INDEX_YEARS.index(year)]) if year in INDEX_YEARS else None

    def full_pension(self, year: int, reform: str | Path | None = None) -> float | None:
        weekly = self._series(None if reform is None else Path(reform))["pension"]
        return inputs.WEEKS * float(weekly[INDEX_YEARS.index(year)])

    def warn_of(self, units: pd.DataFrame, year: int, reform: Path | None) -> None:
        if reform is None or units["state_pension_1"].isna().all():
            return
        for name in {change.parameter for change in read_reform(reform)}:
            if name.startswith("gov.dwp.state_pension") and not name.startswith(_INDEXED_PENSION):
                warnings.warn(
                    f"{reform}: {name} does not change a state pension that a unit states, as those of a "
                    "projection do. There, reform [public_pension] instead.",
                    DataWarning,
                    stacklevel=2,
                )

    def reform_years(self, reform: str | Path) -> list[int]:
        changes = read_reform(Path(reform))
        ends = {change.years.stop for change in changes if change.stop < FOREVER}
        return sorted({change.years.start for change in changes} | ends)

    def stated_parameters(self, reform: Path) -> dict[str, Any]:
        read_reform(reform)  # It names any fault.
        return dict(stated_in(reform))

    def carried_reform(self, reform: Path, year: int, deflator: Callable[[int], float]) -> Path:
        def worth(change: DatedChange) -> Any:
            is_money = _is_money(_parameter(change.parameter, reform))
            return change.value * deflator(change.years.start) if is_money else change.value

        changes = read_reform(reform)
        last = self.years[-1]
        if (moved := as_of(changes, year, last, worth)) == changes:
            return reform
        return reform_file(as_dictionary(moved, _reads_calendar_years()))

    def source_files(self) -> list[Path]:
        return [
            *sorted(Path(__file__).parent.glob("policyengine*.py")),
            Path(__file__).with_name("people.py"),
        ]

    def changed_parameters(self, reform: Path, year: int) -> list[dict[str, Any]]:
        # Those that it states come first. Others may follow them, as thresholds that are aligned do.
        stated = [change.parameter for change in read_reform(reform) if year in change.years]
        before, after = (_values_in(_parameters(each), year) for each in (None, reform))
        moved = [name for name in after if _differs(before.get(name), after[name])]
        return [
            {"parameter": name, "before": before.get(name), "after": after.get(name)}
            for name in dict.fromkeys([*stated, *moved])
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

        def rounded(values: Floats) -> Floats:
            """It works in single precision, so anything below a penny is noise."""
            return np.asarray(np.round(values, 2) + 0.0)

        counted = _budget_variables(simulation, year)
        abolished = {name for name in ("council_tax", "council_tax_benefit") if name not in counted}
        exact = {
            name: sum((of_units(term) for term in terms if term not in abolished), np.zeros(len(units)))
            for name, terms in PROGRAMMES.items()
        }
        amounts = {name: rounded(values) for name, values in exact.items()}
        listed = sum(self.signs[name] * values for name, values in amounts.items())
        private = units["private_income"].to_numpy()
        benefits = of_units("household_benefits")
        taxes = of_units("household_tax")
        noise = 0.05 + 1e-6 * (abs(private) + abs(benefits) + abs(taxes))

        def beyond_noise(values: Floats) -> Floats:
            return np.where(abs(values) > noise, rounded(values), 0.0)

        # Its totals are in single precision too, so the small remainder is summed from its own terms.
        itemised = sum(sign * of_units(name) for name, sign in counted.items())
        transfer = itemised + beyond_noise(benefits - taxes - itemised)
        net_income = of_units("household_net_income") + of_units("pension_contributions")
        net_income -= of_units(inputs.NOTIONAL)
        revenue = amounts["employer_national_insurance"] - transfer
        return amounts | {
            "disposable_income": private + listed,
            "other_transfers": np.zeros(len(units)),
            UNLISTED: rounded(transfer - sum(self.signs[name] * exact[name] for name in exact)),
            "income_gap": beyond_noise(net_income - private - transfer),
            "revenue_gap": beyond_noise(of_units("gov_balance") - revenue),
        }

    @functools.cached_property
    def _indices(self) -> dict[str, Array]:
        return self._series(None)

    def _series(self, reform: Path | None) -> dict[str, Array]:
        """Prices, wages and the full pension by year. They are cached, so as not to wait for the import."""

        def read() -> dict[str, Array]:
            parameters = _parameters(reform)
            indices = parameters.gov.economic_assumptions.indices.obr
            series = {"prices": indices.consumer_price_index, "wages": indices.average_earnings}
            values = {
                name: np.array([each(f"{year}-06-01") for year in INDEX_YEARS], float)
                for name, each in series.items()
            }
            pensions = [_full_pensions(parameters, year)[0] for year in INDEX_YEARS]
            return values | {"pension": np.array(pensions)}

        return cached("calculators", f"{self.fingerprint(reform)}-series", read)


def _warn_of_gap(gap: Floats, variable: str, year: int) -> None:
    if gap.any():
        warnings.warn(
            f"In {year}, PolicyEngine's own {variable} is not the sum of the incomes that it was given and "
            f"its taxes and benefits, for {np.count_nonzero(gap):,} units and by up to {abs(gap).max():,.0f} "
            "a year. The results go by that sum.",
            DataWarning,
            stacklevel=3,
        )


def _budget_variables(simulation: Any, year: int) -> dict[str, int]:
    """The terms of its own net income under a year's law: 1 for a benefit, and -1 for a tax."""
    in_effect = importlib.import_module("policyengine_uk.programs").budget_variables_in_effect
    law = simulation.tax_benefit_system.parameters(str(year))
    return dict.fromkeys(in_effect("benefit", law), 1) | dict.fromkeys(in_effect("tax", law), -1)


def import_policyengine() -> Any:
    """The package, imported on first use, or an error that says how to install it."""
    return imported_in_time(
        lambda: import_extra("policyengine_uk", "policyengine"), "PolicyEngine", IMPORT_SECONDS
    )


def _parameter(path: str, reform: Path) -> Any:
    root = import_policyengine().parameters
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
    return as_dictionary(changes, _reads_calendar_years()) or None


def _reads_calendar_years() -> Any:
    import_policyengine()
    return importlib.import_module("policyengine_uk.tax_benefit_system").parameter_reads_calendar_years()


def _is_money(parameter: Any) -> bool:
    """A bracket's threshold or amount has its unit on the scale that holds the bracket."""
    unit = parameter.metadata.get("unit")
    if unit is None and (scale := getattr(parameter.parent, "parent", None)):
        unit = scale.metadata.get(f"{parameter.name.rpartition('.')[2]}_unit")
    return "currency" in str(unit) or "gbp" in str(unit).lower()


def _parameters(reform: Path | None) -> Any:
    """Its tree of parameters after a reform, with all that it derives from them."""
    return _parameters_under(json.dumps(_checked_reform(reform) if reform else None))


@functools.lru_cache(maxsize=2)  # Each takes seconds to make.
def _parameters_under(reform: str) -> Any:
    package = import_policyengine()
    if (changes := json.loads(reform)) is None:
        return package.parameters
    with _without_garbage_collection():
        scenarios = importlib.import_module("policyengine_uk.utils.scenario")
        assignments = scenarios.Scenario.from_reform(changes).dated_assignments()
        return package.CountryTaxBenefitSystem().parameters_with(assignments)


def _values_in(parameters: Any, year: int) -> dict[str, Any]:
    """Each single parameter of the law, by its path."""
    values = {}
    for each in parameters.gov.get_descendants():
        with contextlib.suppress(ValueError):  # A parameter that it has removed stays, to raise this.
            if hasattr(each, "values_list"):
                values[each.name] = np.asarray(each(f"{year}-04-30")).tolist()
    return values


def _differs(before: Any, after: Any) -> bool:
    if isinstance(before, float) and isinstance(after, float):
        return not np.isclose(before, after, rtol=1e-9, equal_nan=True)
    return bool(before != after)


def _full_pensions(parameters: Any, year: int) -> Floats:
    """The new and the basic state pension, a week, with the adjustments that its own formula makes."""
    day = f"{year}-06-01"
    rates = parameters.gov.dwp.state_pension
    amounts = np.array([rates.new_state_pension.amount(day), rates.basic_state_pension.amount(day)], float)
    if parameters.gov.contrib.abolish_state_pension(day):
        return np.zeros(2)
    return np.asarray(amounts * (1 + (parameters.gov.contrib.cec.state_pension_increase(day) or 0)))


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
    rollout = import_policyengine().parameters.gov.dwp.universal_credit.rollout_rate(f"{year}-04-30")
    usual = 1.0 - rollout if year < ALL_ON_UNIVERSAL_CREDIT else 0.0
    return np.asarray(units.reindex(columns=["legacy_share"])["legacy_share"].fillna(usual), np.float64)


def _simulation(units: pd.DataFrame, on_legacy: Flags, year: int, reform: Path | None) -> Any:
    package = import_policyengine()
    people = inputs.people(units, on_legacy)
    tables = {
        "person": people.drop(columns=list(inputs.BY_PENSION_AGE)),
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
    weekly = np.where(is_new, *_full_pensions(simulation.tax_benefit_system.parameters, year))
    stated = people["state_pension"].to_numpy()
    daily_living, mobility = (people[name].to_numpy(np.int64) for name in ("daily_living", "mobility"))
    # Attendance allowance has no mobility part, so a pensioner who has one has kept an earlier award of PIP.
    on_pip = ~retired | (mobility > 0)
    pip_rates = np.array(["NONE", "STANDARD", "ENHANCED"])
    on_pension_credit = np.asarray(simulation.calculate("meets_pension_credit_age_conditions", year), bool)
    return {
        "state_pension": np.where(np.isnan(stated), retired * weekly * inputs.WEEKS, stated),
        "pip_dl_category": pip_rates[daily_living * on_pip],
        "pip_m_category": pip_rates[mobility],
        "aa_category": np.array(["NONE", "LOWER", "HIGHER"])[daily_living * ~on_pip],
        # It does not work out income-based JSA or ESA, so income support stands for all three.
        "income_support_eligible": on_legacy & inputs.out_of_work(units) & ~on_pension_credit,
    }
