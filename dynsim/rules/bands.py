"""Which bands of a reformed scale are the ones that the law names, such as the basic and higher rates."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

RATE_GAP = 0.1
"""Bands whose rates are this far apart are as unlike as those whose thresholds differ by a factor of e."""
ABOLISHED = 1.5
"""How unlike a band must be, on that measure, before the name is more likely to have been abolished."""


class Scale(NamedTuple):
    thresholds: Sequence[float]
    rates: Sequence[float]


def named_bands(names: Sequence[str], law: Scale, reformed: Scale) -> dict[str, range]:
    """The positions in `reformed` of each name that the law's scale has. An abolished band has none.

    A scale that keeps its thresholds or its rates keeps its names. Otherwise neighbours with one rate are
    one band, and each name goes to the band that is most like its own.
    """
    same_thresholds = list(reformed.thresholds) == list(law.thresholds)
    if same_thresholds or list(reformed.rates) == list(law.rates):
        return {name: range(position, position + 1) for position, name in enumerate(names)}
    positions = range(len(reformed.rates))
    runs = [list(run) for _, run in itertools.groupby(positions, key=reformed.rates.__getitem__)]
    merged = Scale(*([values[run[0]] for run in runs] for values in reformed))
    best = min(_assignments(len(names), len(runs)), key=lambda bands: _unlikeness(bands, law, merged))
    return {name: range(runs[band][0], runs[band][-1] + 1) for name, band in zip(names, best, strict=False)}


def _assignments(names: int, bands: int) -> list[tuple[int, ...]]:
    """Names go to bands in order, and the last are left over only if the scale has run out."""
    return [
        chosen
        for count in range(1, names + 1)
        for chosen in itertools.combinations(range(bands), count)
        if count == names or chosen[-1] == bands - 1
    ]


def _unlikeness(bands: tuple[int, ...], law: Scale, reformed: Scale) -> float:
    total = ABOLISHED * (len(law.rates) - len(bands))
    for named, band in enumerate(bands):
        total += abs(reformed.rates[band] - law.rates[named]) / RATE_GAP
        if named > 0:
            total += _log_gap(reformed.thresholds[band], law.thresholds[named])
        else:  # It starts at nothing, so its width breaks the tie with a narrow starting band.
            total += _log_gap(_width(reformed, band), _width(law, 0)) / 10
    return total


def _width(scale: Scale, band: int) -> float:
    """The top band, which has no end, counts as empty."""
    return scale.thresholds[min(band + 1, len(scale.thresholds) - 1)] - scale.thresholds[band]


def _log_gap(first: float, second: float) -> float:
    return abs(math.log((1 + first) / (1 + second)))
