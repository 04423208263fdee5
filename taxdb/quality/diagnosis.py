"""How good a database is, and how well it covers the units that will draw on it."""

import functools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from taxdb.errors import InputError
from taxdb.imputation.donors import COVERAGE, RESULTS, Outcomes
from taxdb.imputation.imputer import Imputer
from taxdb.imputation.series import Series
from taxdb.imputation.system import ImputedSystem
from taxdb.imputation.timeline import MoneyIndex
from taxdb.matching.adults import main_earner_first
from taxdb.matching.strata import Strata
from taxdb.quality.caseloads import receives
from taxdb.support.arrays import Array, Columns, Flags, Floats, Ints
from taxdb.support.draws import hashed, uniform
from taxdb.tables import unit_columns
from taxdb.tables.columns import NUMERIC

FOLDS = 5
THIN = 10
"""A stratum with fewer donors than this is thin."""
OVERUSE = 10
"""A donor is overused if drawn this many times, and for this many times its share of the weight."""
MARGIN = 0.1
"""An income this share of the median beyond a stratum's donors is outside their range."""
SHOWN = 10
_FORMATS = {"share": ".2%", "correlation": ".4f", "caseload": ".2%", "caseload_error": "+z.2%"}


class Diagnosis:
    """The result of `Database.diagnose`. Each table is worked out when it is first asked for.

    Money is per year, in the donors' prices. Shares and means are weighted. The tables of coverage
    are empty if there are no recipients.
    """

    def __init__(
        self, imputer: Imputer, place: int, folds: int, recipients: pd.DataFrame | None = None
    ) -> None:
        if not 0 <= folds <= FOLDS:
            raise InputError(f"folds is {folds}. Use 0 to {FOLDS}.")
        self._imputer = imputer
        self._donors = imputer.databases[place]
        self._folds = folds
        self._place = place
        nobody = pd.DataFrame({name: values[:0] for name, values in self._donors.units.items()})
        self._recipients = nobody if recipients is None else recipients
        self._units = main_earner_first(unit_columns(self._recipients))
        self._matched = imputer.as_matched(self._units)
        weight = self._units["weight"] if self._units["weight"].any() else np.ones(len(self._recipients))
        self._share = weight / max(weight.sum(), 1e-300)

    @functools.cached_property
    def errors(self) -> pd.DataFrame:
        """Imputed less true disposable income, by subgroup, for donors held out of the match."""
        error = self._held_out_errors()
        donors = self._donors.units
        income = donors["disposable_income"]
        weight = donors["weight"]
        rows = [
            (name, *_error_statistics(error[among], income[among], weight[among]))
            for name, members in _subgroups(donors, self._imputer.spec.pension_age)
            if (among := members & np.isfinite(error)).any()
        ]
        names = ["group", "donors", "mean_income", "mean_error", "mean_absolute_error", "correlation"]
        return pd.DataFrame(rows, columns=names)

    @functools.cached_property
    def programmes(self) -> pd.DataFrame:
        """For donors held out of the match, each part's mean and caseload, and their errors.

        A caseload is the share of units with an amount of over 1 a year.
        """
        names = ["programme", "mean", "mean_error", "mean_absolute_error", "caseload", "caseload_error"]
        outcomes = Outcomes(self._imputer.outcomes.parts)
        if not (outcomes.parts and self._held_out):
            return pd.DataFrame(columns=names)
        imputed = []
        true = []
        for rows, imputer in self._held_out:
            system = ImputedSystem(
                Series((0,), [imputer], [(0, 0)], outcomes), "step", MoneyIndex(None), 0, outcomes
            )
            held = self._donors.take(rows & ~np.isin(self._donors.units["unit_id"], self._imputer.impossible))
            imputed.append(pd.DataFrame(system.assess(held.units, 0, detail=True, draws=None, rough=False)))
            true.append(pd.DataFrame({name: held.units[name] for name in ("weight", *outcomes.parts)}))
        ours, theirs = (pd.concat(each, ignore_index=True) for each in (imputed, true))
        share = theirs["weight"] / theirs["weight"].sum()
        table = []
        for name in outcomes.parts:
            error = ours[name] - theirs[name]
            gets = receives(theirs[name])
            miscount = 1.0 * receives(ours[name]) - gets
            table.append(
                (name, *(share @ each for each in (theirs[name], error, abs(error), gets, miscount)))
            )
        return pd.DataFrame(table, columns=names)

    @functools.cached_property
    def set_aside(self) -> pd.DataFrame:
        """The donors whose disposable income `smooth` takes to be impossible, and what like donors have."""
        donors = self._donors.take(self._imputer.matcher.set_aside)
        table = pd.DataFrame(
            {name: donors.units[name] for name in ("unit_id", "private_income", "disposable_income")}
        )
        imputed = table["private_income"] + self._imputer.transfers(donors.units, [self._place], 1.0)[0]
        return table.rename(columns={"unit_id": "donor_id"}).assign(imputed=imputed)

    @functools.cached_property
    def levels(self) -> pd.DataFrame:
        """The recipients matched at each level, and the gaps between their incomes and their donors'."""
        level = self._strata.level[self._stratum]
        rows = []
        for number in np.unique(level):
            among = level == number
            gaps = np.quantile(self._income_gaps[among], [0.5, 0.95, 1])
            rows.append((number, among.sum(), self._share[among].sum(), *gaps))
        names = ["match_level", "recipients", "share", "median_income_gap", "gap_95th", "largest_gap"]
        return pd.DataFrame(rows, columns=names)

    @functools.cached_property
    def overused(self) -> pd.DataFrame:
        """Donors whom random draws pick far more often than their weight warrants."""
        donors = self._donors.units
        drawn = self._donor_rows(uniform(self._units["unit_id"], "check"))
        use = np.bincount(drawn, self._share, len(self._donors)) / (donors["weight"] / donors["weight"].sum())
        count = np.bincount(drawn, minlength=len(self._donors))
        table = pd.DataFrame({"donor_id": donors["unit_id"], "recipients": count, "times_its_weight": use})
        table = table[(use >= OVERUSE) & (count >= OVERUSE)]
        return table.sort_values("times_its_weight", ascending=False, ignore_index=True)

    @functools.cached_property
    def thin_strata(self) -> pd.DataFrame:
        """Strata of the first level with few donors or none: those that recipients need, if there are any."""
        donors = pd.Series(self._strata.donor_cells[0]).value_counts()
        needed = pd.Series(self._share).groupby(self._cell).agg(recipients="size", share="sum")
        table = needed if len(needed) else pd.DataFrame(index=donors.index.sort_values())
        table = table.assign(donors=donors.reindex(table.index, fill_value=0)).query(f"donors < {THIN}")
        table["stratum"] = [self._strata.describe(cell) for cell in table.index]
        by = "share" if len(needed) else "donors"
        return table.sort_values(by, ascending=by == "donors", kind="stable", ignore_index=True)

    @functools.cached_property
    def outside(self) -> pd.DataFrame:
        """For each column of the match, the recipients beyond the range of all donors."""
        rows = [
            (
                name,
                beyond.sum(),
                self._share[beyond].sum(),
                low,
                high,
                *np.quantile(self._units[name][beyond], [0, 1]),
            )
            for name, beyond, low, high in self._beyond_range()
            if beyond.any()
        ]
        names = ["column", "recipients", "share", "donors_from", "donors_to", "these_from", "these_to"]
        return pd.DataFrame(rows, columns=names)

    @functools.cached_property
    def gap_units(self) -> pd.DataFrame:
        """Units to run through the static model and append to the donors.

        They are recipients from thin strata or beyond the donors' range: up to ten from each stratum,
        spread over income. They get new ids, and `coverage_only`, so that they count in no total.
        """
        donors = self._donors.units
        income = self._units["private_income"]
        counts = pd.Series(self._strata.donor_cells[0]).value_counts().reindex(self._cell, fill_value=0)
        wanted = np.flatnonzero((counts.to_numpy() < THIN) | self._is_outside)
        wanted = wanted[np.lexsort([income[wanted], self._cell[wanted]])]
        chosen = [
            rows[np.linspace(0, len(rows) - 1, min(len(rows), THIN)).round().astype(int)]
            for rows in np.split(wanted, np.flatnonzero(np.diff(self._cell[wanted])) + 1)
        ]
        units = self._recipients.iloc[np.concatenate(chosen)].reset_index(drop=True)
        outcomes = {*RESULTS, *self._imputer.outcomes.names} - (set(NUMERIC) - set(RESULTS))
        units = units.drop(columns=list(outcomes), errors="ignore")
        least = donors["weight"][self._donors.counted].min()
        return units.assign(unit_id=_new_ids(donors["unit_id"], len(units)), weight=least, **{COVERAGE: 1})

    def summary(self) -> pd.DataFrame:
        """The main figures, as rows of `measure`, `value` and `unit` (count, money, share or ratio)."""
        rows: list[tuple[str, float, str]] = [("Donors", len(self._donors), "count")]
        if len(self.errors):
            everyone = self.errors.iloc[0]
            rows += [
                ("Cross-validated mean absolute error", everyone["mean_absolute_error"], "money"),
                ("Cross-validated mean error", everyone["mean_error"], "money"),
                ("Lowest correlation in a subgroup", self.errors["correlation"].min(), "ratio"),
            ]
        if len(self._recipients):
            rows += [("Recipients", len(self._recipients), "count")]
            rows += [
                (f"Matched at level {row.match_level}", row.share, "share")
                for row in self.levels.itertuples()
            ]
            rows += [
                ("Median gap to the donor's income", float(np.median(self._income_gaps)), "money"),
                ("In empty or thin strata", self.thin_strata["share"].sum(), "share"),
                ("Outside the range of their donors", self._share[self._is_outside].sum(), "share"),
                ("Overused donors", len(self.overused), "count"),
            ]
        return pd.DataFrame(rows, columns=["measure", "value", "unit"])

    def __str__(self) -> str:
        tables = {"Cross-validated error in disposable income, per year": self.errors} if self._folds else {}
        if len(self.programmes):
            tables["The same for each part, with caseloads as shares of all units"] = self.programmes
        if len(self._recipients):
            tables["Matching levels, and gaps to the donor's income"] = self.levels
            tables["Recipients outside the donors' range"] = self.outside
            tables["Donors used far more than their weight"] = self.overused
        if len(self.set_aside):
            tables["Donors set aside as impossible"] = self.set_aside
        tables[f"Empty and thin strata (under {THIN} donors)"] = self.thin_strata
        heading = f"{self._donors.label}: {len(self._donors):,} donors, method {self._imputer.method}"
        if facts := self._imputer.spec.used_facts:
            heading += f"\nBesides the usual columns, it matches on: {'; '.join(fact.name for fact in facts)}"
        return "\n\n".join([heading, *(f"{title}\n{_as_text(table)}" for title, table in tables.items())])

    @functools.cached_property
    def _held_out(self) -> list[tuple[Flags, Imputer]]:
        """Each fold's donors, and an imputer that has all the others."""
        donors = self._donors
        whole = self._imputer
        fold = np.full(len(donors), -1)
        count = int(donors.counted.sum())
        fold[donors.counted] = hashed(np.arange(count), "fold").argsort() % FOLDS
        outcomes = Outcomes(whole.outcomes.parts)
        return [
            (fold == number, Imputer([donors.take(fold != number)], whole.method, whole.spec, outcomes))
            for number in range(min(self._folds, count) if count > 1 else 0)
        ]

    def _held_out_errors(self) -> Floats:
        error = np.full(len(self._donors), np.nan)
        for rows, imputer in self._held_out:
            held = self._donors.take(rows)
            error[rows] = imputer.transfers(held.units, [0], 1.0)[0] - held.transfer
        error[self._imputer.matcher.set_aside] = np.nan
        return error

    @property
    def _strata(self) -> Strata:
        return self._imputer.matcher.strata

    @functools.cached_property
    def _stratum(self) -> Ints:
        return self._strata.find(self._matched)

    @functools.cached_property
    def _cell(self) -> Ints:
        return np.asarray(self._strata.cells(self._matched)[0])

    @functools.cached_property
    def _income_gaps(self) -> Floats:
        incomes = self._donors.units["private_income"][self._donor_rows(None)]
        return np.asarray(abs(self._units["private_income"] - incomes))

    @functools.cached_property
    def _is_outside(self) -> Flags:
        """Beyond all donors in some column, or well beyond the incomes of their own stratum's."""
        incomes = self._donors.units["private_income"]
        income = self._units["private_income"]
        incomes = np.delete(incomes, self._imputer.matcher.set_aside)
        ranges = (
            pd.Series(incomes).groupby(self._strata.donor_cells[0]).agg(["min", "max"]).reindex(self._cell)
        )
        margin = MARGIN * np.median(abs(incomes))
        outside = (income < ranges["min"].to_numpy() - margin) | (income > ranges["max"].to_numpy() + margin)
        return np.asarray(np.any([outside, *(beyond for _, beyond, _, _ in self._beyond_range())], axis=0))

    def _donor_rows(self, draws: Floats | None) -> Ints:
        if not len(self._recipients):
            return np.zeros(0, dtype=np.int64)
        return self._imputer.matcher.donors(self._matched, draws)

    def _beyond_range(self) -> Iterator[tuple[str, Flags, float, float]]:
        for name in dict.fromkeys([*self._imputer.inputs, *NUMERIC]):
            ours = self._units.get(name)
            theirs = self._donors.units.get(name)
            compared = name in self._imputer.inputs or name in self._recipients
            if ours is None or theirs is None or not compared or name in (*RESULTS, "weight"):
                continue
            if ours.dtype.kind == theirs.dtype.kind == "f" and np.isfinite(theirs).any():
                low = np.nanmin(theirs)
                high = np.nanmax(theirs)
                yield name, (ours < low - 0.5) | (ours > high + 0.5), low, high


def _subgroups(units: Columns, pension_age: float) -> Iterator[tuple[str, Flags]]:
    everyone = np.ones(len(units["weight"]), dtype=bool)
    retired = units["age"] >= pension_age if "age" in units else ~everyone
    children = units["children_under_5"] + units["children_5_plus"] > 0
    yield "all", everyone
    for name, adults in (("single", units["adults"] == 1), ("couple", units["adults"] == 2)):
        yield f"{name}, no children", adults & ~retired & ~children
        yield f"{name} with children", adults & ~retired & children
        yield f"{name}, pension age", adults & retired


def _error_statistics(error: Floats, true: Floats, weight: Floats) -> tuple[float, ...]:
    means = [float(np.average(values, weights=weight)) for values in (true, error, abs(error))]
    (first, both), (_, second) = np.cov(true, true + error, aweights=weight, ddof=0)
    return len(error), *means, both / np.sqrt(first * second) if min(first, second) > 1e-9 else np.nan


def _new_ids(taken: Array, count: int) -> Array:
    if taken.dtype.kind in "iuf":
        return np.arange(count) + int(taken.max()) + 1
    names = pd.Index([f"fill-{number}" for number in range(1, count + len(taken) + 1)])
    return np.asarray(names[~names.isin(taken)][:count], dtype=object)


def _as_text(table: pd.DataFrame) -> str:
    if table.empty:
        return "none"
    columns = []
    shown = len(table) if "programme" in table else SHOWN
    for name, values in table.head(shown).items():
        is_number = values.dtype.kind in "if" and name != "donor_id"
        form = _FORMATS.get(name, "z,.0f" if is_number else "")
        cells = [name, *(format(value, form) for value in values)]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if is_number else cell.ljust(width) for cell in cells])
    more = [f"... and {len(table) - shown:,} more"] if len(table) > shown else []
    return "\n".join([*("  ".join(row).rstrip() for row in zip(*columns, strict=True)), *more])
