"""The retirement problem of Iskhakov, Jørgensen, Rust and Schjerning (2017), which has an exact answer.

Utility is ln c - work; next year's cash is M - c + INCOME * work; c <= M; retirement is for good.
"""

import numpy as np

from dynsim.behaviour.lifecycle.envelope import Future, Savers, best_savings
from dynsim.behaviour.lifecycle.utility import log_equivalent_of, utility_of

DISCOUNT, INCOME, WORK_COST = 0.98, 20.0, 1.0


def optimum(cash, scale, level, grid, equivalents, horizon, utility):
    """The solver's core on plain arrays: each row of `cash` has its own row of certainty equivalents."""
    each, ones = np.arange(len(cash)), np.ones((len(cash), 1))
    future = Future(equivalents, each[:, None], ones, ones * grid, horizon * ones[:, 0])
    savers = Savers(each, 0 * each, ones, each, scale * ones[:, 0], level * ones[:, 0], each)
    values, savings = np.full(cash.shape, -np.inf), np.zeros(cash.shape)
    best_savings(cash, savers, future, utility, values, savings)
    return values, savings


def solve(periods, cash, points=500):
    """First-period values and consumption on the projection's solver core. Row 0 works and row 1 retires."""
    grid = np.linspace(1e-9, 400, points)
    # A worker who works on, a worker who retires, and someone already retired.
    opening = np.stack([grid + INCOME, grid + INCOME, grid])
    level, leads_to = np.exp([-WORK_COST, 0.0, 0.0]), [0, 1, 1]
    values, horizon = np.log(opening), 0.0
    for left in range(2, periods + 1):
        closing, horizon = DISCOUNT * np.stack([values[:2].max(axis=0), values[2]]), DISCOUNT * (1 + horizon)
        equivalents = np.exp(log_equivalent_of(closing, 1.0, horizon))[leads_to]
        at = np.tile(cash, (3, 1)) if left == periods else opening
        values, savings = optimum(at, 1.0, level, grid, equivalents, horizon, utility_of(1.0, 0.0, 0.0))
    return values[:2], cash - savings[:2]


def exact_value(periods, cash):
    """The best, over the years of work left, of the closed-form path of consumption."""
    annuity = np.cumsum(DISCOUNT ** np.arange(periods))
    best = np.full(len(cash), -np.inf)
    for years in range(periods):
        money, total = np.array(cash, dtype=float), 0.0
        for t in range(periods):
            ahead, working = np.arange(periods - t), t < years
            by_then = money[:, None] + INCOME * np.minimum(ahead, max(years - t, 0))
            spend = (by_then / annuity[ahead]).min(axis=1)
            total = total + DISCOUNT**t * (np.log(spend) - WORK_COST * working)
            money += INCOME * working - spend
        best = np.maximum(best, total)
    return best
