"""How far units are from the donors, and how far off a reform's imputed total on them is likely to be."""

import functools

import numpy as np
from scipy.spatial import cKDTree

from taxdb.arrays import Columns, Floats, Ints
from taxdb.donors import Donors
from taxdb.draws import hashed
from taxdb.imputer import Imputer
from taxdb.matching.base import Arrays, Sample
from taxdb.matching.features import Features
from taxdb.matching.totals import BroadGroups
from taxdb.samples import as_sample
from taxdb.series import Series

FOLDS = 3
SAME = 1e-6
"""A unit this near to a donor is that donor."""
SLACK = 0.25
"""A donor may stand for the nearest if it is at most this share further off: that is quicker to find."""


def nearest_donors(imputer: Imputer, units: Columns, index: float) -> tuple[Floats, Ints]:
    """Each unit's distance to the nearest donor, and that donor. One is about a median income."""
    features = Features(_whole_sample(imputer), imputer.spec)

    def points(columns: Columns) -> Floats:
        """Among the rich, distance goes by the ratio of incomes."""
        rows, flows = features.inputs(columns)
        return np.arcsinh(np.vstack([flows, rows[features.total + 1 : features.sloped]])).T

    tree = cKDTree(points(imputer.units), leafsize=32, balanced_tree=False)
    distance, donor = tree.query(points(imputer.as_matched(units, index)), eps=SLACK)
    return np.asarray(distance), np.asarray(donor)


def change_variances(changes: Series, number: int, units: Columns, index: float) -> Floats:
    """The mean square error of the units' weighted total of the transfer, then of each of the outcomes.

    A unit that is a donor has that donor's own error. For the rest, each has an error like those of held-out
    donors in its broad group. Together they share the mean error of those donors, which is itself uncertain.
    """
    imputer, place = changes.database(number)
    imputer, weight = imputer.suited_to(units), units["weight"]
    distance, donor = nearest_donors(imputer, units, index)
    is_donor = distance < SAME
    known = _errors(imputer, imputer.databases)[place][:, donor[is_donor]] @ weight[is_donor]

    errors = imputer.recall("held-out", functools.partial(_held_out_errors, imputer))["errors"][place]
    groups = BroadGroups(_whole_sample(imputer), imputer.spec, imputer.spec.pension_age)
    places, new = groups.locate(imputer.as_matched(units, index)), weight * ~is_donor
    theirs, ours = groups.sums(groups.weight[None])[0], groups.sums(np.array([new, new**2]), places)
    own_errors = groups.means(errors**2, np.ones(len(groups.weight))) @ ours[1]
    ratios = np.divide(ours[0], theirs, out=np.zeros_like(theirs), where=theirs > 0)
    left, share = groups.places
    stands_for = groups.weight * (ratios[left] * (1 - share) + ratios[left + 1] * share)
    shared_error = np.maximum((errors @ stands_for) ** 2, errors**2 @ stands_for**2)
    return np.asarray(known**2 + own_errors + shared_error) * index**2


def _whole_sample(imputer: Imputer) -> Sample:
    """With no donors set aside, for which a fit would be needed."""
    return as_sample(
        imputer.databases[:1], imputer.outcomes, imputer.units, (), is_change=imputer.baseline is not None
    )


def _held_out_errors(imputer: Imputer) -> Arrays:
    size = len(imputer.donors)
    fold = np.where(imputer.donors.counted, hashed(np.arange(size), "fold").argsort() % FOLDS, -1)
    errors = np.zeros((len(imputer.databases), 1 + len(imputer.outcomes.names), size))
    for held in (fold == number for number in range(FOLDS)):
        if held.any() and imputer.donors.counted[~held].any():
            rest = [donors.take(~held) for donors in imputer.databases]
            fitted = Imputer(rest, imputer.method, imputer.spec, imputer.outcomes, imputer.baseline)
            errors[:, :, held] = _errors(fitted, [donors.take(held) for donors in imputer.databases])
    impossible = [unit for each in imputer.baseline or () for unit in each.impossible.tolist()]
    return {
        "errors": errors
        * ~np.isin(imputer.units["unit_id"].astype(object), np.array(impossible, dtype=object))
    }


def _errors(imputer: Imputer, databases: list[Donors]) -> Floats:
    """Imputed less true, by database, then the transfer and each outcome, then donor."""
    series = Series((), [imputer], [], imputer.outcomes)
    results = imputer.results(databases[0].units, range(len(databases)), 1.0, None)
    errors = []
    for result, donors in zip(results, databases, strict=True):
        whole = series.made_to_add_up(result, imputer.outcomes)
        parts = [whole[name] - donors.units[name] for name in imputer.outcomes.names]
        errors.append([whole["transfer"] - donors.transfer, *parts])
    return np.array(errors)
