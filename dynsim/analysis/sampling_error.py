"""How far a figure from one run may be from what other draws of its starting sample would give.

Each figure is a sum over units, or is near enough one. Units are traced to the first year's units, which are
the draws. What the sample was balanced on explains part of the spread between draws, and that part is no
error: Deville and Tillé (2005), "Variance approximation under balanced sampling".
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import stdtrit

from dynsim.analysis.years import people_in, units_in
from dynsim.runs.reader import SOURCE_IDS, Run
from taxdb.support.arrays import Array, Columns, Floats, Ints

CONFIDENCE = 0.95
LATER_DRAWS = 2_000
"""Units that stem from nobody of the first year, as migrants' do, are dealt into this many groups."""
_AGE_BANDS = (25, 35, 45, 55, 65, 75, 85)
_INCOME_RANKS = (0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.998, 0.9995)
_DRAWS_FOR_A_MARGIN = 10
"""With fewer draws than this for each margin, a fit to the margins would explain the noise itself."""


@dataclass(frozen=True)
class SamplingError:
    """Gives the margin of error of any total over a run's units."""

    person_ids: Ints
    """The ids of the first year's people, in order."""
    draw_of_person: Ints
    margins: Floats
    """An orthonormal basis, with a row for each first-year draw, of what the sample was balanced on."""
    pool: float
    """The size of the pool that the sample was balanced to, over the sample's. A pool has errors too."""

    @classmethod
    def of(cls, run: Run) -> "SamplingError":
        """Find a run's draws and margins, from its first year."""
        units = units_in(run, run.years[0])
        people = people_in(run, run.years[0], ("person_id", "unit_id"))
        draws = _draws(run, units)
        draw_of_person = draws[pd.Index(units["unit_id"]).get_indexer(people["unit_id"])]

        # What the manifest says is what was run. The profile may have gained a pool since.
        stated = run.manifest["scenario"]
        is_synthetic = not (stated["population"]["file"] or stated["population"].get("records"))
        pool = (stated.get("sample") or {}).get("pool", np.inf) if is_synthetic else np.inf
        columns = [np.ones(len(draws))]
        if is_synthetic:
            columns = _by_age(units) + (_by_income_and_family(units) if stated.get("sample") else [])
        if len(columns) * _DRAWS_FOR_A_MARGIN > len(draws):
            columns = [np.ones(len(draws))]
        totals = np.column_stack([np.bincount(draws, units["weight"] * column) for column in columns])
        basis, sizes, _ = np.linalg.svd(
            totals / np.maximum(abs(totals).max(axis=0), 1.0), full_matrices=False
        )
        order = np.argsort(people["person_id"])
        return cls(people["person_id"][order], draw_of_person[order], basis[:, sizes > 1e-9 * sizes[0]], pool)

    def tracing(self, unit_ids: Ints) -> sparse.csr_array:
        """The matrix that sums a year's units into draws. A unit goes with its first adult."""
        first_year = len(self.margins)
        place = np.searchsorted(self.person_ids, unit_ids).clip(max=len(self.person_ids) - 1)
        is_known = self.person_ids[place] == unit_ids
        draws = np.where(is_known, self.draw_of_person[place], first_year + unit_ids % LATER_DRAWS)
        shape = first_year + LATER_DRAWS, len(unit_ids)
        return sparse.csr_array((np.ones(len(draws)), (draws, np.arange(len(draws)))), shape)

    def half_widths(self, by_draw: Array) -> Floats:
        """For each column of amounts by draw, the margin that its total is within 19 times in 20.

        A total that rests on a few draws has an uncertain spread too, so its margin is Student's, with
        Satterthwaite's degrees of freedom.
        """
        by_draw = np.asarray(by_draw, dtype=np.float64)
        squares = by_draw**2
        total = squares.sum(axis=0)
        draws, balanced = self.margins.shape
        explained = ((self.margins.T @ by_draw[:draws]) ** 2).sum(axis=0)
        variance = (
            np.maximum(total - explained, 0.0) * draws / max(draws - balanced, 1) + explained / self.pool
        )
        with np.errstate(invalid="ignore"):
            freedom = np.maximum(np.nan_to_num(total**2 / (squares**2).sum(axis=0)), 1.0)
        return np.asarray(np.sqrt(variance) * stdtrit(freedom, (1 + CONFIDENCE) / 2))


def with_intervals(name: str, values: Array | float, half_widths: Array | float) -> dict[str, Array | float]:
    """The columns NAME, NAME_low and NAME_high."""
    return {name: values, f"{name}_low": values - half_widths, f"{name}_high": values + half_widths}


def _draws(run: Run, units: Columns) -> Ints:
    """The draw that each first-year unit is. Copies of one row of a starting table are one draw."""
    own = np.arange(len(units["unit_id"]))
    if not (run.path / SOURCE_IDS).is_file():
        return own
    sources = pd.read_csv(run.path / SOURCE_IDS, dtype=str).dropna(subset="unit_id")
    rows = pd.Series(pd.factorize(sources["source_unit_id"])[0], sources["unit_id"].astype(np.int64))
    return np.asarray(
        pd.factorize(rows.reindex(units["unit_id"]).fillna(pd.Series(-1 - own, units["unit_id"])))[0]
    )


def _by_age(units: Columns) -> list[Array]:
    """Each unit's people in each band of age, since synthetic people match the country's numbers by age."""
    bands = [np.searchsorted(_AGE_BANDS, units[name], side="right") for name in ("age", "age_2")]
    couple = units["adults"] == 2
    adults = [1.0 * (bands[0] == band) + couple * (bands[1] == band) for band in range(len(_AGE_BANDS) + 1)]
    return [*adults, units["children_under_5"], units["children_5_plus"]]


def _by_income_and_family(units: Columns) -> list[Array]:
    """The columns of a run that are nearest to the other margins on which a pool's sample is balanced."""
    couple = units["adults"] == 2
    shared = units["investment_income"] / units["adults"]
    incomes = [units[f"earnings_{k}"] + units[f"pension_income_{k}"] + shared for k in "12"]
    weights = np.concatenate([units["weight"], units["weight"] * couple])
    limits = np.quantile(np.concatenate(incomes), _INCOME_RANKS, weights=weights, method="inverted_cdf")
    above = [1.0 * (incomes[0] > limit) + couple * (incomes[1] > limit) for limit in limits]
    children = np.minimum(units["children_under_5"] + units["children_5_plus"], 3)
    families = [
        (couple == is_couple) & (children == count) for is_couple in (False, True) for count in range(4)
    ]
    flags = [units[f"{stem}_1"] + units[f"{stem}_2"] for stem in ("disabled", "carer", "self_employed")]
    amounts = [
        units[name] for name in ("private_income", "dividend_income", "property_income") if name in units
    ]
    return [*above, *families, *flags, *amounts, units["renter"], units["savings"]]
