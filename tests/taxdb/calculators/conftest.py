import json

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def reform(tmp_path):
    def write(changes):
        (tmp_path / "reform.json").write_text(json.dumps(changes))
        return tmp_path / "reform.json"

    return write


@pytest.fixture(scope="module")
def families():
    """Families of many kinds, with incomes of every source and some losses."""
    size, random = 200, np.random.default_rng(4)

    def some(share, scale):
        return (random.random(size) < share) * random.lognormal(np.log(scale), 1.0, size).round()

    couple = random.random(size) < 0.5
    age = random.integers(19, 90, size)
    old = age >= 68
    table = {"adults": 1 + couple, "married": 1 * couple, "age": age}
    table["age_2"] = np.where(couple, age + 2, np.nan)
    table["earnings_1"] = ~old * (some(0.7, 35_000) - some(0.05, 5_000))
    table["earnings_2"] = ~old * couple * some(0.6, 20_000)
    table["self_employed_1"] = 1 * ((table["earnings_1"] < 0) | (random.random(size) < 0.15))
    table["state_pension_1"] = old * 11_000.0
    table["state_pension_2"] = old * couple * 7_000.0
    table["pension_income"] = old * some(0.6, 12_000)
    table["dividend_income"] = some(0.2, 6_000)
    table["property_income"] = some(0.15, 8_000) - some(0.03, 2_000)
    table["investment_income"] = table["dividend_income"] + table["property_income"] + some(0.3, 900)
    table["other_income"] = some(0.1, 3_000)
    for place in 1, 2, 3:
        has_child = (age < 55) & (random.random(size) < 0.35)
        table[f"child_age_{place}"] = np.where(has_child, random.integers(0, 18, size), np.nan)
    table["childcare"] = np.isfinite(table["child_age_1"]) * some(0.5, 2_000)
    table["pension_contributions"] = 0.04 * np.maximum(table["earnings_1"], 0) * (random.random(size) < 0.5)
    table |= {"rent": some(0.4, 6_000), "council_tax": 1_500.0, "savings": some(0.4, 6_000)}
    table |= {"disabled_1": 1 * (random.random(size) < 0.2), "carer_1": 1 * (random.random(size) < 0.08)}
    table |= {"daily_living_1": random.integers(1, 3, size), "mobility_1": random.integers(0, 3, size)}
    table["region"] = random.choice(["england", "london", "scotland", "wales", "northern_ireland"], size)
    return pd.DataFrame(table)
