"""How far units are from the donors, and how far off a reform's imputed total on them is likely to be."""

import functools

import numpy as np

from taxdb.imputation.donors import Donors
from taxdb.imputation.imputer import Imputer
from taxdb.imputation.series import Series
from taxdb.matching.base import Arrays
from taxdb.matching.features import Features
from taxdb.matching.totals import BroadGroups
from taxdb.support.arrays import Columns, Floats, Ints
from taxdb.support.draws import hashed

FOLDS = 3
SAME = 1e-6
"""A unit this near to a donor is that donor."""
PROBES = 4
"""The clusters of donors, nearest first, in which a unit's nearest donor is looked for."""


def nearest_donors(imputer: Imputer, units: Columns, index: float) -> tuple[Floats, Ints]:
    """Each unit's distance to the nearest donor, and that donor. One is about a median income."""
    features = Features(imputer.whole_sample(), imputer.spec)

    def points(columns: Columns) -> Floats:
        """Among the rich, distance goes by the ratio of incomes."""
        rows, flows = features.inputs(columns)
        return np.asarray(np.arcsinh(np.vstack([flows, rows[features.total + 1 : features.sloped]])).T)

    donors = points(imputer.units)
    asked = points(imputer.as_matched(units, index))
    donor = _nearest(donors, asked)
    return np.linalg.norm(asked - donors[donor], axis=1), donor


def _nearest(donors: Floats, units: Floats) -> Ints:
    """Each unit's nearest donor, or very nearly, by clusters. A k-d tree is far slower in many dimensions."""
    centres = np.unique(donors[:: int(np.sqrt(len(donors)))], axis=0)
    cluster = _squares(donors, centres).argmin(axis=1)
    probed = np.argsort(_squares(units, centres), axis=1)[:, :PROBES]
    nearest = np.zeros(len(units), dtype=np.int64)
    least = np.full(len(units), np.inf)
    for number in np.unique(cluster):
        members = np.flatnonzero(cluster == number)
        rows = np.flatnonzero((probed == number).any(axis=1))
        for some in np.array_split(rows, 1 + len(rows) * len(members) // 2**22):
            squares = _squares(units[some], donors[members])
            closer = squares.min(axis=1) < least[some]
            nearest[some[closer]] = members[squares[closer].argmin(axis=1)]
            least[some[closer]] = squares[closer].min(axis=1)
    return nearest


def _squares(units: Floats, donors: Floats) -> Floats:
    """Squared distances, less each unit's own squared length, which changes no ranking."""
    return np.asarray(units @ (-2 * donors.T) + (donors**2).sum(axis=1))


def change_variances(changes: Series, number: int, units: Columns, index: float) -> Floats:
    """The mean square error of the units' weighted total of the transfer, then of each of the outcomes.

    A unit that is a donor has that donor's own error. For the rest, each has an error like those of held-out
    donors in its broad group. Together they share the mean error of those donors, which is itself uncertain.
    """
    imputer, place = changes.database(number)
    imputer = imputer.suited_to(units)
    weight = units["weight"]
    distance, donor = nearest_donors(imputer, units, index)
    is_donor = distance < SAME
    known = _errors(imputer, imputer.databases)[place][:, donor[is_donor]] @ weight[is_donor]

    errors = imputer.recall("held-out", functools.partial(_held_out_errors, imputer))["errors"][place]
    groups = BroadGroups(imputer.whole_sample(), imputer.spec, imputer.spec.pension_age)
    places = groups.locate(imputer.as_matched(units, index))
    new = weight * ~is_donor
    theirs = groups.sums(groups.weight[None])[0]
    ours = groups.sums(np.array([new, new**2]), places)
    own_errors = groups.means(errors**2, np.ones(len(groups.weight))) @ ours[1]
    ratios = np.divide(ours[0], theirs, out=np.zeros_like(theirs), where=theirs > 0)
    left, share = groups.places
    stands_for = groups.weight * (ratios[left] * (1 - share) + ratios[left + 1] * share)
    shared_error = np.maximum((errors @ stands_for) ** 2, errors**2 @ stands_for**2)
    return np.asarray((known**2 + own_errors + shared_error) * index**2)


def _held_out_errors(imputer: Imputer) -> Arrays:
    """Each weighted donor's errors by cross-validation, laid out as in `_errors`."""
    size = len(imputer.donors)
    fold = np.where(imputer.donors.counted, hashed(np.arange(size), "fold").argsort() % FOLDS, -1)
    errors = np.zeros((len(imputer.databases), 1 + len(imputer.outcomes.names), size))
    for held in (fold == number for number in range(FOLDS)):
        if held.any() and imputer.donors.counted[~held].any():
            rest = [donors.take(~held) for donors in imputer.databases]
            fitted = Imputer(rest, imputer.method, imputer.spec, imputer.outcomes, imputer.baseline)
            errors[:, :, held] = _errors(fitted, [donors.take(held) for donors in imputer.databases])
    return {"errors": errors * imputer.kept_by_baseline}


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
