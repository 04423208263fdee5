"""The settings of the mechanisms that are fitted, by the simulated method of moments."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

STEP = 0.5
"""Of a parameter's doubt: the size of the change by which slopes are measured."""
FIRST_DAMPING = 4.0
OUTLIER = 3.0
"""In tolerances, the miss beyond which a target has less and less say."""


@dataclass(frozen=True)
class Parameter:
    """A setting, or a multiple of some knots of a curve. `doubt` is the standard deviation of its prior."""

    key: str
    prior: float
    doubt: float
    low: float
    high: float
    shape: dict[float, float] | None = None

    def value_in(self, settings):
        stated = settings.get(self.key)
        if stated is None or self.shape is None:
            return self.prior if stated is None else stated
        knot = max(self.shape, key=self.shape.get)
        return stated[str(knot)] / self.shape[knot] if str(knot) in stated else self.prior


def _holding(name, correlation, income, elasticity):
    return (
        Parameter(f"investments.{name}.correlation", correlation, 0.1, 0.1, 0.85),
        Parameter(f"investments.{name}.income", income, 0.3 * income, 0.02, 3),
        Parameter(f"investments.{name}.elasticity", elasticity, 0.15, 0.1, 1.2),
    )


PARAMETERS = (
    Parameter("economy.male_wage", 23, 1.5, 10, 60),
    Parameter("economy.female_wage", 19.5, 1.5, 10, 60),
    Parameter("economy.wage_risk", 0.07, 0.008, 0.03, 0.12),
    Parameter("economy.entry_wage_spread", 0.15, 0.05, 0.05, 0.4),
    Parameter("economy.pareto_share", 0.05, 0.025, 0.005, 0.25),
    Parameter("economy.pareto_alpha", 1.8, 0.15, 1.3, 3),
    Parameter("economy.self_employed_share", 0.14, 0.015, 0.05, 0.3),
    Parameter("economy.self_employed_wage_ratio", 0.65, 0.1, 0.3, 1.2),
    Parameter("economy.self_employed_wage_spread", 0.9, 0.15, 0.3, 1.3),
    Parameter("economy.self_employed_top_gain", 0.55, 0.15, 0, 0.95),
    Parameter("economy.rent", 10_000, 1200, 3000, 30_000),
    Parameter("economy.council_tax", 1650, 200, 500, 5000),
    Parameter("economy.buying_rate", 0.18, 0.04, 0.02, 0.5),
    Parameter("economy.male_offers", 1, 0.02, 0.8, 1.01, {25: 0.98, 35: 0.99, 55: 0.98}),
    Parameter("economy.male_offers", 1, 0.2, 0.5, 1.8, {65: 0.55, 74: 0.1}),
    Parameter("economy.female_offers", 1, 0.02, 0.8, 1.01, {25: 0.98, 35: 0.99, 55: 0.98}),
    Parameter("economy.female_offers", 1, 0.2, 0.5, 2.2, {65: 0.45, 74: 0.1}),
    Parameter("economy.male_offers", 0.85, 0.1, 0.5, 1, {18: 1.0}),
    Parameter("economy.female_offers", 0.85, 0.1, 0.5, 1, {18: 1.0}),
    Parameter("behaviour.preferences.ageing_time_cost", 0.4, 0.1, 0.05, 1),
    Parameter("behaviour.preferences.female_time_cost", 1.03, 0.06, 0.8, 1.3),
    Parameter("behaviour.preferences.single_leisure_weight", 1.7, 0.2, 0.5, 4),
    Parameter("behaviour.preferences.couple_leisure_weight", 1.4, 0.15, 0.5, 4),
    Parameter("demography.single_birth_ratio", 0.35, 0.08, 0.05, 1),
    Parameter("demography.birth_order_ratios", 1.5, 0.4, 0.5, 4, {1: 1.0}),
    Parameter("demography.birth_order_ratios", 0.6, 0.2, 0.1, 4, {2: 1.0}),
    Parameter("demography.birth_order_ratios", 0.8, 0.3, 0.1, 4, {3: 1.0}),
    Parameter("synthetic.lone_mothers_ratio", 3, 1, 1, 8),
    Parameter("synthetic.single_gap", 0.25, 0.1, 0.15, 0.5),
    Parameter("synthetic.lone_parent_gap", 0.6, 0.15, 0, 0.75),
    Parameter("synthetic.large_family_gap", 0.5, 0.15, 0, 0.75),
    Parameter(
        "synthetic.pension_wealth",
        0.9,
        0.15,
        0.4,
        3,
        {
            18: 0,
            29.5: 16_728,
            39.5: 63_724,
            49.5: 173_131,
            59.5: 305_689,
            65: 260_000,
            70: 200_000,
            80: 100_000,
            95: 25_000,
        },
    ),
    Parameter("private_pension.covered_share", 0.75, 0.06, 0.5, 0.95),
    Parameter("public_pension.past_level", 1, 0.04, 0.7, 1.3),
    Parameter("public_pension.past_spread", 0.25, 0.07, 0.05, 0.6),
    Parameter(
        "health.disabled_share",
        1.25,  # The shape is of those with an award, and some have none.
        0.15,
        0.5,
        2,
        {0: 0.0, 8: 0.07, 17: 0.08, 22: 0.055, 35: 0.07, 50: 0.11, 62: 0.17},
    ),
    Parameter("health.disabled_share", 1, 0.1, 0.5, 1.8, {68: 0.17, 75: 0.2, 82: 0.3, 90: 0.5}),
    Parameter("health.disability_gradient", 0.6, 0.15, 0.4, 1.2),
    Parameter("health.single_disability_ratio", 2.5, 0.7, 1, 4),
    Parameter("health.disabled_offer_ratio", 0.15, 0.04, 0.05, 0.4),
    # The OBR finds that a third of those on incapacity benefits have no disability benefit, and the reverse.
    Parameter("disability_awards.unawarded", 0.25, 0.08, 0, 0.4),
    Parameter("carers.share", 0.035, 0.006, 0.01, 0.1),
    Parameter("carers.offer_ratio", 0.3, 0.1, 0.05, 0.8),
    Parameter("carers.single_ratio", 3, 1, 1, 6),
    Parameter("carers.gradient", 0.8, 0.2, 0, 1.5),
    Parameter("carers.family_ratio", 5, 1.5, 2, 15),
    Parameter("gradients.offers", 0.06, 0.04, 0, 0.5),
    Parameter("gradients.buying", 0.5, 0.25, 0, 2),
    Parameter("gradients.offer_ratio_per_child", 0.92, 0.04, 0.6, 1),
    Parameter("gradients.womens_top_gap", 0.2, 0.08, 0, 0.5),
    *(
        parameter
        for name, level, top in (
            ("london", 1.05, 0.35),
            ("wales", 0.97, -0.25),
            ("scotland", 1, -0.1),
            ("northern_ireland", 0.97, -0.1),
        )
        for parameter in (
            Parameter(f"regions.areas.{name}.wage_ratio", level, 0.07, 0.7, 1.4),
            Parameter(f"regions.areas.{name}.top_wage_gain", top, 0.15, -0.45, 0.7),
        )
    ),
    Parameter(
        "investments.dividends.holders",
        0.8,
        0.2,
        0.3,
        1.5,
        {20: 0.0, 30: 0.025, 45: 0.065, 60: 0.07, 75: 0.05},
    ),
    *_holding("dividends", 0.4, 0.45, 0.75),
    *_holding("rents", 0.35, 0.25, 0.4),
    Parameter("investments.savings_in_shares", 0.3, 0.08, 0, 0.6),
    Parameter("investments.owners_pay_ratio", 0.6, 0.2, 0.25, 1),
    Parameter("investments.other.income", 0.1, 0.05, 0.005, 1),
    Parameter("take_up.share", 0.2, 0.06, 0.08, 0.4),
    Parameter("claims.spread", 1.4, 0.3, 0.6, 2.5),
    Parameter("claims.median_cost.universal_credit", 0.06, 0.03, 0.005, 0.5),
    Parameter("claims.median_cost.pension_credit", 0.1, 0.05, 0.005, 1),
    Parameter("claims.median_cost.housing_benefit", 0.05, 0.03, 0.005, 1),
)
PRIORS, DOUBTS, LOWS, HIGHS = (
    np.array([getattr(each, name) for each in PARAMETERS], dtype=float)
    for name in ("prior", "doubt", "low", "high")
)
BIRTH_ORDERS = "demography.birth_order_ratios"


def settings_of(values):
    """By dotted key."""
    settings = {}
    for parameter, value in zip(PARAMETERS, values, strict=True):
        if parameter.shape is None:
            settings[parameter.key] = float(value)
        else:
            knots = {knot: float(value * level) for knot, level in parameter.shape.items()}
            settings[parameter.key] = dict(sorted((settings.get(parameter.key, {}) | knots).items()))
    return settings | {BIRTH_ORDERS: [1.0, *settings[BIRTH_ORDERS].values()]}


def values_in(settings):
    """Where a fit starts from: the last one's values, and the priors for any that it lacks."""
    orders = {str(order): ratio for order, ratio in enumerate(settings.get(BIRTH_ORDERS, ()))}
    values = [each.value_in(settings | {BIRTH_ORDERS: orders}) for each in PARAMETERS]
    return np.clip(values, LOWS, HIGHS)


def slopes(misses, values):
    """How each miss moves with each parameter, counted in its doubts."""
    here, columns = misses(values), []
    for place, doubt in enumerate(DOUBTS):
        step = STEP if values[place] + STEP * doubt <= HIGHS[place] else -STEP
        columns.append((misses(values + step * DOUBTS * (np.arange(len(values)) == place)) - here) / step)
    return np.column_stack(columns)


def fitted(misses, values, jacobian, steps, report=print):
    """Levenberg-Marquardt. The slopes are noisy, so each trial corrects them, and may be turned down."""
    missed, damping = misses(values), FIRST_DAMPING
    for step in range(steps):
        trial = _improved(values, missed, jacobian, damping)
        move, trial_missed = (trial - values) / DOUBTS, misses(trial)
        jacobian = jacobian + np.outer(trial_missed - missed - jacobian @ move, move) / max(
            move @ move, 1e-12
        )
        before, after = _loss(values, missed), _loss(trial, trial_missed)
        report(f"Step {step + 1}: the loss would go from {before:.0f} to {after:.0f}")
        if after < before:
            values, missed, damping = trial, trial_missed, damping / 2
        else:
            damping *= 3
    return values


def _loss(values, misses):
    """Cauchy's, so that a target which the model cannot meet does not spoil the others; and the priors'."""
    return OUTLIER**2 * np.log1p((misses / OUTLIER) ** 2).sum() + (((values - PRIORS) / DOUBTS) ** 2).sum()


def _improved(values, misses, jacobian, damping):
    say = (1 + (misses / OUTLIER) ** 2) ** -0.5
    each = np.eye(len(values))
    design = np.vstack([jacobian * say[:, None], each, np.sqrt(damping) * each])
    gaps = np.concatenate([misses * say, (values - PRIORS) / DOUBTS, np.zeros(len(values))])
    bounds = (LOWS - values) / DOUBTS, (HIGHS - values) / DOUBTS
    return np.clip(values + DOUBTS * lsq_linear(design, -gaps, bounds).x, LOWS, HIGHS)
