"""A country's rules, ready to assess benefit units in any year."""

import copy
import functools
import json
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dynsim.rules import descriptions
from dynsim.rules.catalogue import (
    bundled_reforms,
    code_fingerprint,
    find_folder,
    import_program,
    program_text,
    system_name,
)
from dynsim.rules.country import FIRST_YEAR, LAST_YEAR, PARAMETER_FILE, Country, Programme, read_country
from dynsim.rules.engine import Engine
from dynsim.rules.indexation import Series, Uprating, uprated
from dynsim.rules.inputs import columns_read, layout, with_codes, with_sexes
from dynsim.rules.measures import Measure, in_cash_of_start, read_measures
from dynsim.rules.parameters import CONSTANT, Parameter, Parameters, band_names, check_dates, read_parameters
from dynsim.rules.policy import Policy
from dynsim.rules.records import TAKE_UP
from dynsim.rules.reforms import Package, ReformSource, read_reform
from taxdb.errors import DataWarning, InputError
from taxdb.support.arrays import Array, Columns, Floats
from taxdb.support.fingerprints import fingerprint
from taxdb.support.settings import validated

PENSION_AGE = "state_pension_age"
WOMENS_PENSION_AGE = "womens_pension_age"
TIMETABLE = "timetable:"
UpratingChoice = Uprating | str | Mapping[str, str] | None


class System:
    """Taxes and benefits by law. Make one with `load_system`.

    Attributes:
        name: Such as "uk-2016".
        country, iso3, currency: As in the parameter file.
        year: The year whose law it is, and whose prices all money is in.
        long_run_year: If its law is set in cash for later years, the first year that follows a convention.
        programmes: The taxes, contributions and benefits, by column name.
        workings: Descriptions of the intermediate results, by column name.
        inputs: The columns that this country alone reads.
        unmodelled: The columns that it does not tax or pay, though the law would.
        illustrative: Whether the parameters are too little checked for results to be quoted.
        sources: The works that parameters cite, by key.
        reforms: The names of the reforms that come with the country.
        timetable_years: The years in which the unreformed law takes a step, such as a new pension age.
        description: What the reform says of itself, if there is one.
        start_year: When the reform starts, if there is one and it says.
        reform_years: The years in which the reform takes a step: it starts, is phased in, freezes or ends.
        reform_files: The files that the reform was read from.
        fingerprint: Changes with the parameters, the reform and the code.
    """

    def __init__(
        self,
        folder: Path,
        reform: ReformSource | None,
        parameters: Mapping[str, Any],
        uprating: UpratingChoice = None,
        prices: Series | None = None,
        wages: Series | None = None,
    ) -> None:
        file = read_country(folder)
        self._folder = folder
        self._arguments = (parameters, uprating, prices, wages)
        self.name = system_name(folder, file.year)
        self.country = file.country
        self.iso3 = file.iso3
        self.currency = file.currency
        self.year = file.year
        self.programmes: dict[str, Programme] = file.programmes
        self.workings = file.workings
        self.inputs = file.inputs
        self.sources = file.sources
        self.unmodelled = file.unmodelled
        self.illustrative = file.illustrative
        self.long_run_year = file.long_run_year
        self.reforms = list(bundled_reforms(folder))

        law = read_parameters(file.parameters, file.sources, str(folder / PARAMETER_FILE))
        check_dates(law, file.year, file.long_run_year, str(folder / PARAMETER_FILE))
        law = uprated(law, validated(Uprating, uprating or {}, "uprating"), file)  # type: ignore[arg-type]
        overrides = sorted(read_measures(parameters, law, "parameters", {}), key=lambda each: each.order)
        overrides = self._in_own_money(overrides)
        self._policy_with = functools.partial(_policy_with, file, law, overrides, prices, wages)
        self._base = self._policy = self._policy_with([])
        self.timetable_years = self._base.steps()

        self._measures: list[Measure] = []
        self._tables_left: tuple[str, ...] = ()
        self.description = ""
        self.reform_files: tuple[Path, ...] = ()
        self.start_year: int | None = None
        self.reform_years: tuple[int, ...] = ()
        if reform is not None:
            self._apply(read_reform(reform, folder, law))

        self.fingerprint = self._fingerprint()
        self._rules: dict[int, Array] = {}
        self._engine = self._build_engine()

    @property
    def signs(self) -> dict[str, int]:
        """For each programme, +1 if it adds to disposable income, -1 if it takes, 0 if the employer pays."""
        return {name: programme.sign for name, programme in self.programmes.items()}

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Floats]:
        """`disposable_income` and, with `detail`, `net_tax` and each programme.

        Several threads may call it at once.

        Args:
            units: From `unit_columns`. They are not checked here: `calculate` does both.
            year: The policy year.
            detail: Whether to give more than disposable income.
        """
        return self._run(units, year, list(self.programmes) if detail else [])

    def explain(self, units: Columns, year: int) -> dict[str, Floats]:
        """All that `assess` gives in detail for these `units` and this `year`, and the workings."""
        return self._run(units, year, [*self.programmes, *self.workings])

    def reformed(self, reform: ReformSource | None) -> "System":
        """The same country under this `reform`, in place of any other."""
        return System(self._folder, reform, *self._arguments)

    def parameters(self, year: int | None = None) -> dict[str, dict[str, Any]]:
        """Each parameter's value in a `year`, in its own unit, with its unit, index, source, label and note.

        An amount's `value` is in the prices of the system's own year. Multiply by `price_level` for cash.
        For a scale, `bands` gives the position in `value` of each band that a reform can name.
        """
        year = self._checked(year)
        return {
            key: {
                "value": self._policy.value(key, year),
                "unit": parameter.unit,
                "source": parameter.source,
                "index": self._policy.level(key, year).index,
                "label": parameter.label,
                "note": _with_later_values(parameter),
                "bands": self._band_positions(key, year),
            }
            for key, parameter in self._policy.parameters.items()
        }

    def price_level(self, year: int) -> float | None:
        """Prices in a `year` over those of the system's own, or None if nothing says what they are."""
        return self._policy.price_level(self._checked(year))

    def pension_age(self, year: int, *, female: bool = False) -> float | None:
        """The state pension age in a `year`, or None if the country has none.

        Where it goes by date of birth, this is the age of those who reach it in the middle of the tax year.

        Args:
            year: The policy year.
            female: Give women's, where the law has one of their own.
        """
        known = self._policy.parameters
        key = WOMENS_PENSION_AGE if female and WOMENS_PENSION_AGE in known else PENSION_AGE
        return float(self._policy.value(key, self._checked(year))) if key in known else None

    def changes(self, year: int) -> list[dict[str, Any]]:
        """What the reform changes in a `year`: a row for each parameter, ready for `pandas.DataFrame`.

        A row has `parameter`, `unit`, `before` and `after`, in the prices of the system's own year; and
        `before_cash` and `after_cash`, in the cash of that `year`, or None where that has no meaning.
        """
        return descriptions.changes(self._base, self._policy, self._checked(year))

    def notes(self, year: int) -> list[str]:
        """A sentence for each of the reform's levels that, in this `year`, is not what was typed."""
        return descriptions.notes(self._base, self._policy, self._measures, self._checked(year))

    def is_reformed(self, year: int) -> bool:
        """Whether any part of a reform is in force in a `year`."""
        return any(measure.change.holds_in(year) for measure in self._measures)

    def _apply(self, package: Package) -> None:
        self._measures = self._in_own_money(package.measures)
        self._tables_left = package.tables_left
        self.description = package.description
        self.reform_files = package.files
        self.start_year = package.start_year
        self.reform_years = package.steps
        if package.measures:
            self._policy = self._policy_with(self._measures)
        for message in descriptions.slip_warnings(self._base, self._policy, self._measures):
            warnings.warn(message, DataWarning, stacklevel=4)

    def _left_out_warnings(self) -> list[str]:
        # What a reform holds for a costing is no part of a family's sums, and its reader should know.
        tables = [f"[{name}]" for name in self._tables_left]
        if not tables:
            return []
        return [f"The reform's {' and '.join(tables)} is left out here. `dynsim cost` applies it."]

    def _years_changed(self, years: Sequence[int]) -> dict[str, list[int]]:
        # For each parameter that the reform names, the years in which it differs from the law's.
        keys = dict.fromkeys(measure.key for measure in self._measures)
        return {
            key: [year for year in years if descriptions.differs(self._base, self._policy, key, year)]
            for key in keys
        }

    def _without_change_in(self, key: str) -> "System":
        # It shares the compiled program and the fingerprint, so it is for assessing units and nothing else.
        other = copy.copy(self)
        other._policy = self._policy_with([each for each in self._measures if each.key != key])
        other._rules = {}
        return other

    def _numbers(self, year: int) -> dict[str, tuple[float, str]]:
        return descriptions.numbers(self._policy, self._checked(year))

    @property
    def is_indexed(self) -> bool:
        """Whether the parameter file says how the rules move in other years."""
        if self.long_run_year is not None:
            return True
        return any(self._base.level(key, self.year).index != CONSTANT for key in self._base.parameters)

    @functools.cached_property
    def reads(self) -> set[str]:
        """The columns that its program uses, apart from those that these can be derived from."""
        return columns_read(program_text(self._folder), self.inputs)

    def _run(self, units: Columns, year: int, fields: list[str]) -> dict[str, Floats]:
        if year not in self._rules:
            self._rules[year] = self._policy.record(self._checked(year))
        columns = with_codes(with_sexes(units), self.inputs)
        disposable, *amounts = self._engine.run(columns, self._rules[year], len(fields))
        results = {"disposable_income": disposable}
        if fields:
            results["net_tax"] = units["private_income"] - disposable
        return results | dict(zip(fields, amounts, strict=True))

    def _band_positions(self, key: str, year: int) -> dict[str, int]:
        if not band_names(key, self._policy.parameters):
            return {}
        return {name: positions[0] for name, positions in self._policy.bands(key, year).items()}

    def _in_own_money(self, measures: Iterable[Measure]) -> list[Measure]:
        """A dated law takes a change's amounts in the cash of its start year, unless it says otherwise."""
        if self.long_run_year is None:
            return list(measures)
        return [in_cash_of_start(measure, self.year) for measure in measures]

    def _checked(self, year: int | None) -> int:
        if year is not None and not FIRST_YEAR <= year <= LAST_YEAR:
            raise InputError(f"The year is {year}. Give one from {FIRST_YEAR} to {LAST_YEAR}.")
        return self.year if year is None else int(year)

    def _defaults(self) -> dict[str, float]:
        return {name: column.default for name, column in self.inputs.items()}

    def _build_engine(self) -> Engine:
        result = np.dtype([(name, np.float64) for name in [*self.programmes, *self.workings]])
        signs = np.array(list(self.signs.values()), np.float64)
        claimed = [each.group == "benmt" and TAKE_UP not in self.inputs for each in self.programmes.values()]
        program = import_program(self._folder)
        return Engine(program, layout(self._defaults()), result, signs, np.flatnonzero(claimed))

    def _fingerprint(self) -> str:
        """Sources, labels and notes are left out, since they change no result."""
        policy = self._policy
        content = [
            code_fingerprint(self._folder),
            self.year,
            self.long_run_year,
            {
                key: each.model_dump(exclude={"source", "label", "note"})
                for key, each in policy.parameters.items()
            },
            policy.departures(),
            [(each.change.bands, each.change.start_year) for each in policy.measures if each.change.bands],
            self.start_year,
            {name: np.log(path).round(10).tolist() for name, path in policy.paths.items()},
            {name: programme.group for name, programme in self.programmes.items()},
            {name: [column.default, column.labels] for name, column in self.inputs.items()},
        ]
        return fingerprint(json.dumps(content))

    def __getstate__(self) -> dict[str, Any]:
        """Another process imports the program for itself, and so finds its compiled code on disk."""
        return {name: value for name, value in vars(self).items() if name != "_engine"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._engine = self._build_engine()

    def __repr__(self) -> str:
        return f"<System {self.name} {self.fingerprint}>"


def load_system(
    system: str | Path,
    *,
    reform: ReformSource | None = None,
    parameters: Mapping[str, Any] | None = None,
    uprating: UpratingChoice = None,
    prices: Series | None = None,
    wages: Series | None = None,
) -> System:
    """Load a country's rules.

    Args:
        system: A bundled name ("uk-2026"), an ISO3 code ("GBR"), or a folder with `parameters.toml`
            and `program.py`. The program is Python and is run, so it must be one that you trust.
        reform: A reform file, its content as a mapping, the name of one that comes with the country,
            or a list of these to combine.
        parameters: Changes by dotted key that hold in every year, before any reform.
        uprating: "prices", "earnings" or "triple_lock", or an `Uprating`. By default, as in the
            parameter file.
        prices: The price level by year, on any base, in place of the parameter file's inflation.
        wages: The level of real wages by year, on any base, in place of `indexation.wages`.
    """
    return System(find_folder(system), reform, parameters or {}, uprating, prices, wages)


def _policy_with(
    country: Country,
    law: Parameters,
    overrides: Sequence[Measure],
    prices: Series | None,
    wages: Series | None,
    measures: Sequence[Measure],
) -> Policy:
    return Policy(country, law, [*overrides, *measures], prices, wages)


def _with_later_values(parameter: Parameter) -> str:
    """A parameter's note, with any freeze and the values that the law sets for later years."""
    marks = {
        change.year: f" ({change.source}{', announced and not yet law' if change.announced else ''})"
        for change in parameter.changes
    }
    steps = [
        f"{_plain(value)} from {year}{marks.get(year, '')}" for year, value in parameter.later_values.items()
    ]
    last_fixed = np.min(parameter.fixed_until)
    parts = [
        parameter.note,
        f"fixed in cash until {last_fixed}" if last_fixed else "",
        f"{TIMETABLE} {', '.join([_plain(parameter.value), *steps])}" if steps else "",
    ]
    return "; ".join(filter(None, parts))


def _plain(value: bool | float | list[float]) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_plain, value))}]"
    return str(value).lower() if isinstance(value, bool) else f"{value:g}"


def as_system(system: System | str | Path) -> System:
    """A system as it is, or else loaded from its name or folder."""
    return system if isinstance(system, System) else load_system(system)
