"""Who gets each programme: a unit gets it or does not, and the caseload is the donors'.

The two-part fit gives each unit a chance of getting a programme. Where the columns say who gets it, that
chance is cut at the point that gives the donors' own caseload. Where they do not, as with take-up, it stays
a chance, and is settled later by a draw. Programmes that no donor has together are kept apart.
"""

from typing import NamedTuple

import numpy as np

from taxdb.support.arrays import Flags, Floats

EXPLAINED = 0.8
"""The columns say who gets a programme if its chances account for this share of the variance of receipt."""
FEW_RECIPIENTS = 5
"""With fewer than this among the weighted donors, there is no telling whether they do."""
EVEN = 0.5
"""The cutoff to start from, and to prefer when several give the same caseload."""
CUTOFFS = (0.02, 0.98)
"""The lowest and highest cutoffs that are tried."""
MOST_RAISED = 3.0
"""Chances are multiplied by no more than this. Any caseload that is still missing is spread evenly."""
SMALLEST = 0.02
"""A recipient gets at least this quantile of the donors' awards, or this share of their mean if less."""


class ReceiptRule(NamedTuple):
    """How each programme's fitted chance is turned into receipt. Each field has an entry for each one."""

    cutoff: Floats
    """A unit gets the programme if its chance is at least this. It is 0 where receipt is left to a draw."""
    factor: Floats
    spread: Floats
    """Where receipt is left to a draw, the chance is multiplied by `factor` and this is added."""
    least: Floats
    """The smallest award, with its sign. It is nil if awards have both signs."""
    rivals: Floats
    """By pair of programmes: 1 if no donor has both."""

    @classmethod
    def from_table(cls, table: Floats) -> "ReceiptRule":
        return cls(table[0], table[1], table[2], table[3], table[4:])

    def table(self) -> Floats:
        """The rule as one array, for storing."""
        return np.vstack([self.cutoff, self.factor, self.spread, self.least, self.rivals])

    def only(self, rows: list[int]) -> "ReceiptRule":
        alone = np.zeros((len(rows), len(rows)))
        return ReceiptRule(self.cutoff[rows], self.factor[rows], self.spread[rows], self.least[rows], alone)

    @property
    def is_unexplained(self) -> Flags:
        """The programmes for which no column says who gets them, so that receipt is left to a draw."""
        return np.asarray((self.cutoff == 0) & ((self.factor != 1) | (self.spread != 0)))

    def receipt(self, chances: Floats) -> Floats:
        """0 or 1 for the programmes that the columns explain, and a chance for the others."""
        is_cut = self.cutoff > 0
        margins = (chances - self.cutoff[:, None]) * is_cut[:, None]
        uncut = np.minimum(chances * self.factor[:, None] + self.spread[:, None], 1)
        fitted = np.where(is_cut[:, None], margins >= 0, uncut)
        receipt = fitted.copy()
        for first, second in zip(*np.nonzero(np.triu(self.rivals * np.outer(is_cut, is_cut))), strict=True):
            both = np.flatnonzero(fitted[first] * fitted[second])
            loser = np.where(margins[first, both] < margins[second, both], first, second)
            receipt[loser, both] = 0
        for row in np.flatnonzero(~is_cut):
            receipt[row] *= ~receipt[(self.rivals[row] > 0) & is_cut].any(axis=0)
        return receipt

    def amounts(self, fitted: Floats) -> Floats:
        """The fitted amounts, raised to the smallest award so that no recipient drops out of the caseload."""
        least = self.least[:, None]
        return np.where(abs(fitted) < abs(least), least, fitted)


def fit_awards(
    chances: Floats, wanted: Floats, weight: Floats, is_award: Flags, rivals: Flags
) -> ReceiptRule:
    """The rule that gives the donors their weighted caseloads. Rows that are not awards keep their chances.

    Donors added for coverage have no `weight`. They may have been picked for getting a programme, so it is
    here that a chance which they have inflated is brought back to that of typical units.
    """
    gets = wanted != 0
    count = len(wanted)
    caseloads = gets @ weight
    is_award = is_award & gets.any(axis=1) & (chances.min(axis=1) < 1)
    is_cut = is_award & _is_explained(chances[:, weight > 0], gets[:, weight > 0])
    least = np.array([_least(each) for each in wanted]) * is_award
    pairs = 1.0 * rivals * np.outer(is_award, is_award)
    awards = ReceiptRule(EVEN * is_cut, np.ones(count), np.zeros(count), least, pairs)

    is_barred = (awards.receipt(chances) == 0) & (chances >= EVEN)
    for row in np.flatnonzero(is_cut):
        awards.cutoff[row] = _cutoff(chances[row] * ~is_barred[row], weight, caseloads[row])
    expected = awards.receipt(chances) @ weight
    for row in np.flatnonzero(is_award & ~is_cut):
        awards.factor[row] = min(caseloads[row] / max(expected[row], 1e-300), MOST_RAISED)
        if awards.factor[row] == MOST_RAISED:
            awards.spread[row] = max(caseloads[row] - MOST_RAISED * expected[row], 0) / weight.sum()
    return awards


def rivals_among(amounts: Floats) -> Flags:
    """By pair of programmes, whether some donors have each and none has both."""
    gets = (amounts != 0).astype(np.float32)
    together = gets @ gets.T
    is_paid = together.diagonal() > 0
    return np.asarray((together == 0) & np.outer(is_paid, is_paid))


def drawn(chances: Floats, draws: Floats, rivals: Flags) -> Flags:
    """Who gets each programme, from uniform draws. Each keeps its chance, and rivals stay apart."""
    gets = np.zeros(chances.shape, dtype=bool)
    for row in range(len(chances)):
        earlier = np.flatnonzero(rivals[row, :row])
        left = np.maximum(1 - chances[earlier].sum(axis=0), chances[row])
        gets[row] = (draws[row] * left < chances[row]) & ~gets[earlier].any(axis=0)
    return gets


def _is_explained(chances: Floats, gets: Flags) -> Flags:
    unexplained = ((chances - gets) ** 2).mean(axis=1) > (1 - EXPLAINED) * gets.var(axis=1)
    is_common = np.maximum(gets.sum(axis=1), chances.sum(axis=1)) >= FEW_RECIPIENTS
    return np.asarray(~(unexplained & is_common & ((~gets).sum(axis=1) >= FEW_RECIPIENTS)))


def _cutoff(chances: Floats, weight: Floats, caseload: float) -> float:
    """Of the cutoffs that come nearest to the caseload, the one nearest to an even chance."""
    candidates = np.linspace(*CUTOFFS, 97)
    order = np.argsort(chances)
    above = np.append(np.cumsum(weight[order][::-1])[::-1], 0)
    misses = abs(above[np.searchsorted(chances[order], candidates)] - caseload)
    best = candidates[misses <= misses.min() + 0.5 * weight[weight > 0].mean()]
    return float(best[abs(best - EVEN).argmin()])


def _least(amounts: Floats) -> float:
    awards = amounts[amounts != 0]
    if not len(awards) or awards.min() < 0 < awards.max():
        return 0.0
    sizes = abs(awards)
    return float(np.sign(awards[0]) * min(np.quantile(sizes, SMALLEST), SMALLEST * sizes.mean()))
