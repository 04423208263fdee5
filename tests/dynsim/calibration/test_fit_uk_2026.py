"""The two steps of the fit of `uk-2026`, on problems whose answers are known, and its reading of tables."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from dynsim.processes.margins import margin_names
from dynsim.profiles.profile import flat
from validation import fitting
from validation.fit_uk_2026 import mechanisms
from validation.fit_uk_2026.first_year import FirstYear
from validation.fit_uk_2026.official import Official
from validation.fit_uk_2026.weights import log_weights


def test_the_profile_holds_just_what_the_fit_writes():
    fitted = flat(json.loads((fitting.PROFILES / "uk-2026" / "fitted.json").read_text("utf-8")))
    settings = mechanisms.settings_of(mechanisms.values_in(fitted))
    for key, value in settings.items():
        numbers = [list(each.values()) if isinstance(each, dict) else each for each in (value, fitted[key])]
        assert numbers[0] == pytest.approx(numbers[1], rel=1e-3, abs=1e-6), key
    assert {
        f"sample.log_weights.{name}" for name in margin_names(fitting.stated("uk-2026")["sample"]["regions"])
    } <= set(fitted)
    # A key of profile.toml would override the fit's, which could then move nothing.
    assert not set(fitted) & set(flat(fitting.stated("uk-2026")))


def test_steps_find_the_values_that_exact_targets_imply():
    truth = (mechanisms.PRIORS + mechanisms.HIGHS.clip(max=mechanisms.PRIORS + mechanisms.DOUBTS)) / 2

    def misses(values):
        return 100 * (values - truth) / mechanisms.DOUBTS

    jacobian = mechanisms.slopes(misses, mechanisms.PRIORS)
    values = mechanisms.fitted(misses, mechanisms.PRIORS, jacobian, 8)
    assert np.abs(misses(values)).max() < 0.1


def test_weights_meet_a_target_that_a_margin_only_predicts_and_keep_the_people():
    """Half of 1,000 units rent, and 40% of those claim. For 220 claims, 550 must rent."""
    renters, claims = np.arange(1000) < 500, np.arange(1000) < 200
    margins = pd.DataFrame({"renters": 1.0 * renters, "aged_18": 1.0})
    pool = FirstYear(
        np.ones(1000), margins, sparse.csr_array(1.0 * claims[None]), sparse.csr_array((1, 1000))
    )
    coefficients = log_weights(pool, lambda statistics: (statistics / 220 - 1) / 0.001)
    weight = np.exp(margins @ pd.Series(coefficients))
    assert [weight[renters].sum(), weight.sum()] == pytest.approx([550, 1000], rel=0.005)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "obr.csv is missing"),
        ("statistic,year,value\n", "has no column group"),
        ("statistic,group,year,value\nemployment,all,2026-27,n.a.\n", "line 2: the value 'n.a.'"),
        ("statistic,group,year,value\nemployment,all,2025-26,34\n", "has no 'employment' for 2026-27"),
    ],
)
def test_a_faulty_table_is_named(tmp_path, text, message):
    if text:
        (tmp_path / "obr.csv").write_text(text)
    with pytest.raises(SystemExit, match=message):
        Official(tmp_path).total("obr", "employment", "2026-27")
