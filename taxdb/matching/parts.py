"""The parts of a transfer, and other columns: fitting them, and making the parts add up."""

import functools
from collections.abc import Sequence

import numpy as np

from taxdb.arrays import Floats
from taxdb.matching.base import Arrays, Recall, Sample
from taxdb.matching.features import Features, Inputs
from taxdb.matching.fitting import MANY, rounds_for
from taxdb.matching.totals import BroadGroups, Correction, Places, raked
from taxdb.matching.training import Regimen
from taxdb.matching.two_part import TwoPart, fit_two_part


def adding_up(parts: Floats, signs: Floats, total: Floats, absorbers: tuple[int, int]) -> Floats:
    """Share the gap between a total and its signed parts in proportion to their sizes.

    No part passes through zero. What is then left goes to one of the `absorbers`: the first if the parts
    fall short, and the second if they are over.
    """
    signed = np.flatnonzero(signs)
    if not len(signed):
        return parts
    gap = total - sum(signs[row] * parts[row] for row in signed)
    size = sum(abs(parts[row]) for row in signed)
    share = np.clip(np.divide(gap, size, out=np.zeros_like(gap), where=size > 0), -1, 1)
    parts = parts + signs[:, None] * share * abs(parts)
    left = np.where(abs(gap) > size, gap - share * size, 0.0)
    for row, amount in zip(absorbers, (np.maximum(left, 0), np.minimum(left, 0)), strict=True):
        parts[row] += signs[row] * amount
    return np.asarray(parts)


def _absorbers(sample: Sample) -> tuple[int, int]:
    """The donors' largest benefit and largest tax; or for a reform, the part that it changes most."""
    signed = np.flatnonzero(sample.signs)
    if not len(signed):
        return 0, 0
    if sample.is_change:
        largest = int(signed[abs(sample.details).sum(axis=(0, 2))[signed].argmax()])
        return largest, largest
    totals = (sample.signs * sample.details.sum(axis=(0, 2)))[signed]
    return int(signed[totals.argmax()]), int(signed[totals.argmin()])


def regimen_for(sample: Sample) -> Regimen:
    """A change is simpler than a system, and it is evaluated on top of one, so its network is smaller."""
    rounds, decay = rounds_for(len(sample)), 0.03 if len(sample) >= MANY else 0.3
    if sample.is_change:
        return Regimen(rounds * 2 // 3, decay, first=32, second=16)
    return Regimen(rounds, decay)


class Details:
    """The fit of a sample's details in each database.

    It is apart from the total's fit, and the parts' is apart from the other columns'. So asking for more
    columns changes no total and no part.

    Args:
        sample, features, groups: The donors, and how they are described and grouped.
        totals: What is imputed to the donors, which their parts must add up to.
        robust: Whether parts are typical values. Other columns are always means, so a flag gives a chance.
        recall: Where fits are kept.
    """

    def __init__(
        self,
        sample: Sample,
        features: Features,
        groups: BroadGroups,
        totals: Floats,
        robust: bool,
        recall: Recall,
    ) -> None:
        self._sample, self._features, self._groups = sample, features, groups
        self._robust, self._totals = robust, totals
        # A sole part is the total, so adding up is all that it needs.
        is_sole = (sample.signs != 0) & (np.count_nonzero(sample.signs) == 1)
        kinds = {"parts": sample.is_part & ~is_sole, "columns": ~sample.is_part}
        self._fits: list[tuple[list[int], list[TwoPart], list[Correction]]] = []
        for kind, flags in kinds.items():
            if rows := np.flatnonzero(flags & sample.details.any(axis=(0, 2))).tolist():
                arrays = recall(kind, functools.partial(self._fit, rows))
                numbers = range(len(sample.details))
                fits = [TwoPart.from_arrays(arrays, f"{number}/") for number in numbers]
                corrections = [Correction(*arrays[f"{number}/correction"]) for number in numbers]
                self._fits.append((rows, fits, corrections))

    def values(
        self, inputs: Inputs, places: Places, databases: Sequence[int], draws: Floats | None = None
    ) -> Floats:
        """By database and name: the means; or with uniform `draws`, each amount or nothing."""
        details = np.zeros((len(databases), len(self._sample.signs), len(places[0])))
        for rows, fits, corrections in self._fits:
            for own, number in zip(details, databases, strict=True):
                amounts, chances = fits[number].values(inputs)
                own[rows] = corrections[number](
                    amounts * (chances if draws is None else draws < chances), places
                )
        return np.where(self._sample.is_flag[:, None], np.minimum(details, 1), details)

    def _fit(self, rows: list[int]) -> Arrays:
        sample, inputs = self._sample, self._features.inputs(self._sample.units)
        wanted, signs, arrays = sample.details[:, rows], sample.signs[rows], Arrays()
        up, down = (
            rows.index(each) if each in rows else int(abs(signs).argmax()) for each in _absorbers(sample)
        )
        is_typical = sample.is_part[rows] & self._robust
        highest = np.where(sample.is_flag[rows], 1, np.inf)[:, None]

        def finish(values: Floats, number: int) -> Floats:
            total = self._totals[number] - sample.settled
            return adding_up(np.minimum(values, highest), signs, total, (up, down))

        for number, fit in enumerate(fit_two_part(self._features, inputs, wanted, regimen_for(sample))):
            fit = fit.typical(is_typical)
            correction = np.zeros((2, len(rows), self._groups.size))
            if not is_typical.any():
                fitted = np.multiply(*fit.values(inputs))
                finished = functools.partial(finish, number=number)
                correction[:] = raked(self._groups, fitted, wanted[number], finished)
            arrays |= fit.arrays(f"{number}/") | {f"{number}/correction": correction}
        return arrays
