"""A user's calculator, which works in cash, takes a step in 2034, and knows no law after it."""

import json

import numpy as np


def law(units, year, reform):
    changes = json.loads(reform.read_text()) if reform and year >= 2033 else {}
    level = 1.05 ** (year - 2032)
    allowance = level * (24_000 if year < 2034 else 20_000) * units.adults
    tax = changes.get("rate", 0.25) * (units.private_income - allowance).clip(lower=0)
    pension = units.state_pension_1.fillna(0) + units.state_pension_2.fillna(0)
    need = level * (9_000 * units.adults + 4_000 * units.children_under_5) + units.eligible_rent
    credit = np.maximum(need - changes.get("taper", 0.55) * (units.private_income + pension), 0)
    income = units.private_income - tax + pension + credit
    return {"disposable_income": income, "income_tax": tax, "state_pension": pension, "credit": credit}


law.signs = {"income_tax": -1, "state_pension": 1, "credit": 1}
law.cash = True
law.years = [2030, 2034]
