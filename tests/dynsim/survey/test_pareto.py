import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from dynsim.survey import correct_top_incomes
from taxdb.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::taxdb.errors.DataWarning")


def pareto(alpha, size=40_000, seed=0):
    return 50_000 * np.random.default_rng(seed).random(size) ** (-1 / alpha)


@pytest.mark.parametrize("alpha", [1.3, 2.0, 3.5])
@pytest.mark.parametrize("kept", [0, 0.3], ids=["top-coded", "understated"])
def test_a_known_index_and_its_mean_are_recovered(alpha, kept):
    true = pareto(alpha)
    reported = np.minimum(true, 150_000 * (true / 150_000) ** kept)
    with pytest.warns(DataWarning, match="multiplies") if alpha < 1.5 else nullcontext():
        tail = correct_top_incomes(pd.DataFrame({"pay": reported}), "pay", bound=50_000, threshold=150_000)
    assert tail.alpha == pytest.approx(alpha, rel=0.05)
    top, pay = true > 150_000, tail.table.pay.to_numpy()
    assert (pay[~top] == reported[~top]).all()
    assert pay[top].mean() == pytest.approx(150_000 * tail.alpha / (tail.alpha - 1))
    assert (np.diff(pay[np.lexsort((pay, reported))]) >= 0).all()


def test_weights_undo_a_biased_sample():
    pay = pareto(2.0, 80_000)
    kept = (pay > 80_000) | (np.arange(len(pay)) % 4 == 0)
    table = pd.DataFrame({"pay": pay, "weight": np.where(pay > 80_000, 1, 4)})[kept]
    assert correct_top_incomes(table, "pay", bound=50_000, threshold=200_000).alpha == pytest.approx(
        2, rel=0.05
    )


def test_standard_errors_match_the_spread_over_samples():
    tables = (pd.DataFrame({"pay": pareto(2.5, 3000, seed)}) for seed in range(60))
    with warnings.catch_warnings(action="ignore"):
        fits = pd.DataFrame(
            [correct_top_incomes(t, "pay", bound=5e4, threshold=2e5).ranges.iloc[0] for t in tables]
        )
    assert fits.standard_error.mean() == pytest.approx(fits.alpha.std(), rel=0.25)


def test_a_known_mean_is_met_and_the_total_follows():
    table = pd.DataFrame({"earnings_1": [50.0, 120, 110], "weight": [1, 1, 3]})
    tail = correct_top_incomes(
        table.assign(private_income=table.earnings_1 + 5), "earnings_1", threshold=100, mean=200
    )
    # With alpha 2, the top quarter averages 100 * 2 / sqrt(1/4).
    assert tail.table.earnings_1.tolist() == pytest.approx([50, 400, 400 / 3])
    assert tail.table.private_income.tolist() == pytest.approx([55, 405, 400 / 3 + 5])


def test_the_50th_to_90th_percentile_case_is_refused(command, tmp_path):
    spread = np.log(73_397 / 21_260) / ndtri(0.9)
    pay = 21_260 * np.exp(spread * ndtri((np.arange(20_000) + 0.5) / 20_000))
    pd.DataFrame({"pay": pay}).to_csv(tmp_path / "s.csv", index=False)
    limits = ("--bound", 21_260, "--threshold", 73_397)
    outcome = command(
        "dynsim", "survey", "pareto", tmp_path / "s.csv", "--column", "pay", *limits, "-o", tmp_path / "o.csv"
    )
    assert outcome.status == 2
    assert "alpha of 0.63" in outcome.err
    assert "no finite mean" in outcome.err
    assert not (tmp_path / "o.csv").exists()
    with pytest.warns(DataWarning, match="not Pareto"):
        correct_top_incomes(tmp_path / "s.csv", "pay", bound=70, threshold=99, percentiles=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bound": 9e4, "threshold": 6e4}, "positive and rising"),
        ({"bound": float("nan"), "threshold": 6e4}, "positive and rising"),
        ({"bound": 5e4, "threshold": 1e12}, "Lower `threshold`"),
        ({"bound": 59_999, "threshold": 6e4}, "too few"),
        ({"mean": 5e4, "threshold": 6e4}, "`mean`"),
        ({"threshold": 6e4}, "Give `bound`"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        correct_top_incomes(pd.DataFrame({"pay": pareto(2, 1000)}), "pay", **settings)
