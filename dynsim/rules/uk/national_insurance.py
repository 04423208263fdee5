"""National insurance contributions, on earnings spread evenly over the year."""

from dynsim.rules import Adult, Rules, kernel


@kernel
def main_band(earnings: float, rules: Rules) -> float:
    """The part of earnings between the primary threshold and the upper earnings limit."""
    return max(min(earnings, rules.upper_earnings_limit) - rules.primary_threshold, 0.0)


@kernel
def employee_contributions(adult: Adult, rules: Rules) -> float:
    """An employee's class 1 contributions."""
    main = main_band(adult.wages, rules)
    above = max(adult.wages - rules.primary_threshold, 0.0) - main
    return rules.employee_rate * main + rules.employee_upper_rate * above


@kernel
def self_employed_contributions(adult: Adult, rules: Rules) -> float:
    """Classes 2 and 4. Class 1 paid at the main rate uses up the main band of class 4."""
    class_2 = rules.class_2 if adult.profits > rules.small_profits_threshold else 0.0
    main = main_band(adult.profits, rules)
    if rules.class_4_rate > 0:
        used = main_band(adult.wages, rules) * rules.employee_rate / rules.class_4_rate
        main = min(main, max(main_band(rules.upper_earnings_limit, rules) - used, 0.0))
    above = max(adult.profits - rules.primary_threshold, 0.0) - main
    return class_2 + rules.class_4_rate * main + rules.class_4_upper_rate * above


@kernel
def employer_contributions(adult: Adult, rules: Rules) -> float:
    """Due at any age, with a higher threshold for young workers."""
    threshold = (
        rules.young_worker_threshold if adult.age < rules.young_worker_age else rules.secondary_threshold
    )
    return rules.employer_rate * max(adult.wages - threshold, 0.0)
