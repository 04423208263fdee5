"""The parts of a transfer, and other columns: fitting them, and making the parts add up."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from taxdb.matching.awards import ReceiptRule, fit_awards, rivals_among
from taxdb.matching.base import Arrays, DonorSample, Recall
from taxdb.matching.features import Features, NetworkInputs
from taxdb.matching.fitting import MANY, rounds_for
from taxdb.matching.totals import BroadGroups, Correction, Places, raked
from taxdb.matching.training import Hyperparameters
from taxdb.matching.two_part import TwoPart, fit_two_part
from taxdb.support.arrays import Flags, Floats

MOST_SCALED = 0.5
"""A unit's parts move by at most this share to meet its total. Past that, the total gives way."""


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


def scaled_to(parts: Floats, signs: Floats, total: Floats) -> Floats:
    """Share the gap as `adding_up` does, but so that no unit gains or loses a part. Some gap may be left."""
    gap = total - sum(sign * part for sign, part in zip(signs, parts, strict=True))
    size = sum((abs(part) for part in parts[signs != 0]), np.zeros(len(total)))
    share = np.clip(np.divide(gap, size, out=np.zeros_like(gap), where=size > 0), -MOST_SCALED, MOST_SCALED)
    return np.asarray(parts + signs[:, None] * share * abs(parts))


def _absorbers(sample: DonorSample) -> tuple[int, int]:
    """The donors' largest benefit and largest tax; or for a reform, the part that it changes most."""
    signed = np.flatnonzero(sample.signs)
    if not len(signed):
        return 0, 0
    if sample.is_change:
        largest = int(signed[abs(sample.details).sum(axis=(0, 2))[signed].argmax()])
        return largest, largest
    totals = (sample.signs * sample.details.sum(axis=(0, 2)))[signed]
    return int(signed[totals.argmax()]), int(signed[totals.argmin()])


def _at_most_1(chances: Floats) -> Floats:
    return np.asarray(np.minimum(chances, 1))


def hyperparameters_for(sample: DonorSample) -> Hyperparameters:
    """How to train on this sample. A reform's change is simpler than a system, so its network is smaller."""
    rounds = rounds_for(len(sample))
    decay = 0.03 if len(sample) >= MANY else 0.3
    if sample.is_change and len(sample.transfers) > 2 and len(sample) >= MANY:
        return Hyperparameters(rounds * 4 // 3, decay, first=32, second=16)
    if sample.is_change:
        return Hyperparameters(rounds * 2 // 3, decay, first=32, second=16)
    return Hyperparameters(rounds, decay)


class Fitted(NamedTuple):
    """One database's fit of some details."""

    two_part: TwoPart
    correction: Correction
    awards: ReceiptRule | None = None
    chance_correction: Correction | None = None
    """It keeps each group's caseload of the parts for which no column says who gets them."""

    @classmethod
    def from_arrays(cls, arrays: Arrays, prefix: str) -> "Fitted":
        awards = arrays.get(f"{prefix}awards")
        chances = arrays.get(f"{prefix}chance_correction")
        return cls(
            TwoPart.from_arrays(arrays, prefix),
            Correction(*arrays[f"{prefix}correction"]),
            None if awards is None else ReceiptRule.from_table(awards),
            None if chances is None else Correction(*chances),
        )

    def values(self, inputs: NetworkInputs, places: Places) -> tuple[Floats, Floats]:
        """The amounts before their correction, and the chances of getting them."""
        amounts, chances = self.two_part.values(inputs)
        if self.awards is None:
            return amounts, chances
        chances = self.awards.receipt(chances)
        if self.chance_correction:
            chances = _at_most_1(self.chance_correction(chances, places))
        return self.awards.amounts(amounts), chances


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
        sample: DonorSample,
        features: Features,
        groups: BroadGroups,
        totals: Floats,
        robust: bool,
        recall: Recall,
    ) -> None:
        self._sample = sample
        self._features = features
        self._groups = groups
        self._robust = robust
        self._totals = totals
        self._keeps_receipt = sample.is_award is not None and not sample.is_change
        # Unless it must say who gets it, a sole part is the total, and adding up is all that it needs.
        is_sole = (sample.signs != 0) & (np.count_nonzero(sample.signs) == 1) & (not self._keeps_receipt)
        kinds = {"parts": sample.is_part & ~is_sole, "columns": ~sample.is_part}
        self._fits: list[tuple[list[int], list[Fitted]]] = []
        for kind, flags in kinds.items():
            if rows := np.flatnonzero(flags & sample.details.any(axis=(0, 2))).tolist():
                arrays = recall(kind, functools.partial(self._fit, rows))
                fits = [Fitted.from_arrays(arrays, f"{number}/") for number in range(len(sample.details))]
                self._fits.append((rows, fits))

    def unexplained(self, database: int) -> list[int]:
        """The details for which no column says who gets them."""
        return [
            rows[place]
            for rows, fits in self._fits
            if (awards := fits[database].awards)
            for place in np.flatnonzero(awards.is_unexplained)
        ]

    def values(
        self, inputs: NetworkInputs, places: Places, databases: Sequence[int], draws: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """By database and name: the means, and the chances of getting any.

        With uniform `draws`, each amount or nothing takes the place of its mean.
        """
        details, receipt = np.zeros((2, len(databases), len(self._sample.signs), len(places[0])))
        for rows, fits in self._fits:
            for place, number in enumerate(databases):
                amounts, chances = fits[number].values(inputs, places)
                paid = amounts * (chances if draws is None else draws < chances)
                details[place, rows] = fits[number].correction(paid, places)
                receipt[place, rows] = chances
        return np.where(self._sample.is_flag[:, None], np.minimum(details, 1), details), receipt

    def _fit(self, rows: list[int]) -> Arrays:
        sample = self._sample
        inputs = self._features.inputs(self._sample.units)
        wanted = sample.details[:, rows]
        signs = sample.signs[rows]
        arrays = Arrays()
        up, down = (
            rows.index(each) if each in rows else int(abs(signs).argmax()) for each in _absorbers(sample)
        )
        is_typical = sample.is_part[rows] & self._robust
        highest = np.where(sample.is_flag[rows], 1, np.inf)[:, None]

        def finish(values: Floats, number: int) -> Floats:
            total = self._totals[number] - sample.settled
            if self._keeps_receipt:
                return scaled_to(np.minimum(values, highest), signs, total)
            return adding_up(np.minimum(values, highest), signs, total, (up, down))

        for number, fit in enumerate(
            fit_two_part(self._features, inputs, wanted, hyperparameters_for(sample))
        ):
            fit = fit.typical(is_typical)
            correction = np.zeros((2, len(rows), self._groups.size))
            if not is_typical.any():
                amounts, chances = fit.values(inputs)
                awards = None
                if sample.is_award is not None and sample.is_award[rows].any():
                    awards, by_group = self._fit_receipt(chances, wanted[number], sample.is_award[rows])
                    amounts = awards.amounts(amounts)
                    chances = _at_most_1(by_group(awards.receipt(chances), self._groups.places))
                    arrays[f"{number}/awards"] = awards.table()
                    if awards.is_unexplained.any():
                        arrays[f"{number}/chance_correction"] = np.array(by_group)
                finished = functools.partial(finish, number=number)
                correction[:] = raked(self._groups, amounts * chances, wanted[number], finished, awards)
            arrays |= fit.arrays(f"{number}/") | {f"{number}/correction": correction}
        return arrays

    def _fit_receipt(
        self, chances: Floats, wanted: Floats, is_award: Flags
    ) -> tuple[ReceiptRule, Correction]:
        """What gives the donors their caseloads: in all, and by group where receipt stays a chance."""
        rivals = rivals_among(wanted) & self._keeps_receipt
        awards = fit_awards(chances, wanted, self._groups.weight, is_award, rivals)
        by_group = raked(self._groups, awards.receipt(chances), 1.0 * (wanted != 0), _at_most_1, awards)
        return awards, Correction(*(each * awards.is_unexplained[:, None] for each in by_group))
