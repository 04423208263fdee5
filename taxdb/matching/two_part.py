"""Amounts that many units do not get: a benefit, a tax, or what a reform changes.

Each is the chance of getting any, times the amount for those who do (the hurdle model of Cragg 1971).
The amount is fitted only to donors who have some, so that the many zeros cannot drown a few awards. The
chance gives exact zeros far from those donors, and the right mean where no column says who gets it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit
from threadpoolctl import threadpool_limits

from taxdb.matching.base import Arrays
from taxdb.matching.features import Features, NetworkInputs
from taxdb.matching.fitting import FEW, MANY, donors_to_fit, exact_plane, held_out_quarter, robust_plane
from taxdb.matching.network import Network, evaluate
from taxdb.matching.surface import Surface, top_slopes
from taxdb.matching.training import GAIN, Examples, Hyperparameters, Training
from taxdb.support.arrays import Columns, Flags, Floats
from taxdb.support.compiled import kernel

SOFTNESS = 0.01
"""Errors below this share of the mean award are squared."""
FLOOR = 0.02
"""A chance within this of 0 or 1 is taken as that, if columns say who gets the amount."""
TYPICAL_FLOOR = 0.4
"""This takes the place of `FLOOR` when typical values are wanted, so nearly all chances become 0 or 1."""
STIFF = Hyperparameters(rounds=400, decay=3.0, first=8, second=4)
"""A small, strongly regularised network, for an amount that goes to some units and not to their like."""
EXPLAINED = 0.8
"""Gates that account for less than this share of the variance, among donors, may be fitting noise."""
LEAST_HELD_OUT = 10
"""Noise is tested for only if this many held-out donors get the amount, and this many do not."""
MOST_COPIES = 3
"""A donor is fitted in at most this many databases, so that the cost does not grow with their number."""
CERTAIN = 40.0
"""Log odds of this or more count as a certainty."""


class TwoPart(NamedTuple):
    """A fitted hurdle model of several outputs."""

    surface: Surface
    """It gives each output's amount, and then each one's log odds."""
    limits: Floats
    """Rows of each output's least amount, greatest amount, and floor on chances."""

    @classmethod
    def from_arrays(cls, arrays: Arrays, prefix: str) -> "TwoPart":
        return cls(Surface.from_arrays(arrays, prefix), arrays[prefix + "limits"])

    def arrays(self, prefix: str) -> Arrays:
        return self.surface.arrays(prefix) | {prefix + "limits": self.limits}

    def values(self, inputs: NetworkInputs) -> tuple[Floats, Floats]:
        """The amounts, and the chances of getting them."""
        return _finished(self.surface.values(inputs), self.limits)

    def at(
        self, features: Features, units: Columns, outputs: list[int], *, rough: bool
    ) -> tuple[Floats, Floats]:
        """`values` for some outputs, straight from a table's columns."""
        rows = [*outputs, *(output + self.limits.shape[1] for output in outputs)]
        both, _ = self.surface.at(features, units, rows, rough=rough)
        return _finished(both, np.ascontiguousarray(self.limits[:, outputs]))

    def typical(self, outputs: Flags) -> "TwoPart":
        """For these outputs, what most units like the recipient get, in place of their mean."""
        floors = np.where(outputs, TYPICAL_FLOOR, self.limits[2])
        return self._replace(limits=np.vstack([self.limits[:2], floors]))


def fit_two_part(
    features: Features, inputs: NetworkInputs, values: Floats, hyperparameters: Hyperparameters
) -> list[TwoPart]:
    """A fit for each database, of `values` by database, output and donor.

    One network serves them all. The database is among its inputs, so that it can move the thresholds.
    """
    databases, count, size = values.shape
    given = values != 0
    awards = (abs(values) / features.sizes(inputs.rows)).sum(axis=2) / np.maximum(given.sum(axis=2), 1)
    scaled = values / np.where(awards > 0, awards, 1)[:, :, None]
    side_by_side = scaled.reshape(-1, size).T
    order = donors_to_fit(inputs, features.edges, side_by_side)
    flat = Examples(inputs.rows, side_by_side, SOFTNESS, features).take(order)
    is_noisy = np.zeros(count, dtype=bool)
    with threadpool_limits(1):  # Threads would change the rounding, and so the fit.
        plane = exact_plane(flat) or (robust_plane(flat) if len(order) < FEW else None)
        if plane:
            networks = [_always(plane.only(slice(k * count, (k + 1) * count))) for k in range(databases)]
        else:
            examples = _stacked(flat, databases, _emphasis(awards.max(axis=0), values))
            network, is_noisy = _fit(examples, hyperparameters)
            networks = [_in_database(network, number, databases) for number in range(databases)]
    fits = []
    for network, award, own in zip(networks, awards, values, strict=True):
        network = network._replace(readout=network.readout * np.append(award, np.full(count, GAIN)))
        slopes = top_slopes(features, inputs, network, np.vstack([own != 0, np.zeros(own.shape, dtype=bool)]))
        limits = np.array([*zip(*map(_range, own), strict=True), np.where(is_noisy, 0, FLOOR)])
        fits.append(TwoPart(Surface(network, features.edges, slopes), limits))
    return fits


def _fit(examples: Examples, hyperparameters: Hyperparameters) -> tuple[Network, Flags]:
    """The network, and the outputs for which held-out donors preferred a stiff one."""
    network = Training(examples, hyperparameters).run()
    given = examples.outputs != 0
    unexplained = _gate_errors(network, examples) > (1 - EXPLAINED) * given.var(axis=0)
    # Where a donor is fitted in several databases, its copies follow each other and are held out together.
    copies = min(examples.leading + 1, MOST_COPIES)
    held = np.repeat(held_out_quarter(len(examples) // copies), copies)
    fewer = np.minimum(given[held].sum(axis=0), (~given[held]).sum(axis=0))
    may_be_noise = (unexplained | (len(examples) < MANY * copies)) & (fewer >= LEAST_HELD_OUT * copies)
    is_noisy = np.zeros(len(may_be_noise), dtype=bool)
    if may_be_noise.any():
        some = _only(examples, may_be_noise)
        trials = (STIFF, hyperparameters._replace(rounds=hyperparameters.rounds // 4))
        stiff, bent = (
            _gate_errors(Training(some.take(~held), each).run(), some.take(held)) for each in trials
        )
        is_noisy[may_be_noise] = stiff < bent
    if not is_noisy.any():
        return network, is_noisy
    stiff_network = Training(_only(examples, is_noisy), STIFF).run()
    if is_noisy.all():
        return stiff_network, is_noisy
    return _merged(network, stiff_network, np.tile(is_noisy, 2)), is_noisy


def _only(examples: Examples, outputs: Flags) -> Examples:
    return replace(examples, outputs=examples.outputs[:, outputs], gates=np.ones(np.count_nonzero(outputs)))


def _gate_errors(network: Network, examples: Examples) -> Floats:
    odds = evaluate(examples.inputs, network.only(slice(examples.outputs.shape[1], None)))
    return np.asarray(((expit(GAIN * odds) - (examples.outputs.T != 0)) ** 2).mean(axis=1))


def _emphasis(awards: Floats, values: Floats) -> Floats:
    """Large awards get more of the network's hidden units, and rare ones enough to be learnt."""
    shares = np.maximum((values != 0).mean(axis=2).max(axis=0), 1e-3)
    emphasis = np.sqrt(np.clip(awards / max(awards.max(), 1e-300), 0.05, 1)) * shares**-0.25
    return np.asarray(emphasis / emphasis.max())


def _stacked(flat: Examples, databases: int, gates: Floats) -> Examples:
    """A row for a donor in a database. Leading inputs say whether it is the second or later, and so on."""
    size = len(flat)
    copies = min(databases, MOST_COPIES)
    donor = np.repeat(np.arange(size), copies)
    database = (donor + np.tile(np.arange(copies), size) * databases // copies) % databases
    return Examples(
        inputs=np.vstack([_marks(databases)[:, database], flat.inputs[:, donor]]),
        outputs=flat.outputs.reshape(size, databases, -1)[donor, database],
        softness=flat.softness,
        features=flat.features,
        gates=gates,
        leading=databases - 1,
    )


def _marks(databases: int) -> Floats:
    """Together they come to about one other input, so that each is large enough to move a threshold."""
    return np.asarray((np.arange(databases) > np.arange(databases - 1)[:, None]) / np.sqrt(databases) / 2)


def _in_database(network: Network, number: int, databases: int) -> Network:
    """The network with its leading inputs fixed, and so taken into its constant."""
    marks = _marks(databases)[:, number]
    leading = databases - 1
    first = network.first[leading:].copy()
    readout = network.readout[leading:].copy()
    readout[len(first) - 1] += marks @ network.readout[:leading]
    first[-1] += marks @ network.first[:leading]
    return Network(network.step_row - leading, network.step_cut, first, network.second, readout)


def _always(plane: Network) -> Network:
    odds = np.zeros_like(plane.readout)
    odds[-1] = CERTAIN / GAIN
    return plane._replace(readout=np.hstack([plane.readout, odds]))


def _merged(main: Network, other: Network, replaced: Flags) -> Network:
    """Two networks side by side. The other one gives the outputs that are `replaced`."""
    sloped = len(main.first) - 1 - len(main.step_row)
    readouts = [main.readout * ~replaced, np.zeros((len(other.readout), len(replaced)))]
    readouts[1][:, replaced] = other.readout
    # Each readout, in runs of rows: inputs, steps, the constant, the first layer, the second.
    ours, theirs = (
        np.split(readout, np.cumsum([sloped, len(each.step_row), 1, each.first.shape[1]]))
        for each, readout in zip((main, other), readouts, strict=True)
    )
    inputs, constant = (ours[run] + theirs[run] for run in (0, 2))
    steps, first_layer, second_layer = (np.vstack([ours[run], theirs[run]]) for run in (1, 3, 4))
    firsts = (main.first, other.first)
    seconds = (main.second, other.second)
    return Network(
        step_row=np.append(main.step_row, other.step_row),
        step_cut=np.append(main.step_cut, other.step_cut),
        first=np.vstack(
            [
                np.hstack([each[:sloped] for each in firsts]),
                block_diag(*(each[sloped:-1] for each in firsts)),
                np.hstack([each[-1:] for each in firsts]),
            ]
        ),
        second=np.vstack(
            [np.hstack([each[:1] for each in seconds]), block_diag(*(each[1:] for each in seconds))]
        ),
        readout=np.vstack([inputs, steps, constant, first_layer, second_layer]),
    )


def _range(values: Floats) -> tuple[float, float]:
    """The least and greatest amounts to allow: no sign that no donor has, and a flat award exactly."""
    awards = values[values != 0]
    if len(awards) >= FEW and np.ptp(awards) <= 1e-6 * abs(awards).max():
        return float(awards.min()), float(awards.max())
    return -np.inf if (awards < 0).any() else 0.0, np.inf if (awards > 0).any() else 0.0


@kernel
def _finished(both: Floats, limits: Floats) -> tuple[Floats, Floats]:
    """Hold the amounts within their limits and turn log odds into chances, in place."""
    count = limits.shape[1]
    for output in range(count):
        low = limits[0, output]
        high = limits[1, output]
        floor = limits[2, output]
        sure = np.log((1 - floor) / floor) if floor > 0 else CERTAIN
        amounts = both[output]
        odds = both[count + output]
        for unit in range(len(odds)):
            amounts[unit] = min(max(amounts[unit], low), high)
            if abs(odds[unit]) >= sure:
                odds[unit] = odds[unit] > 0
            else:
                odds[unit] = (1 / (1 + np.exp(-odds[unit])) - floor) / (1 - 2 * floor)
    return both[:count], both[count:]
