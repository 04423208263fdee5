import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dynsim
from dynsim import DataWarning, InputError
from dynsim.analysis.comparison import pooled
from dynsim.analysis.sources import variance_by_source
from dynsim.runs.design import Design
from dynsim.scenario.uncertainty import Distribution, UncertaintySettings
from tests.dynsim.report.reading import read_page

SMALL = {"population.units": 100, "behaviour.model": "static", "end_year": 2017}
AMOUNT = "supplements.levy.parameters.amount"


@pytest.mark.parametrize(
    ("given", "peer"),
    [
        ({"normal": (2, 3)}, stats.norm(2, 3)),
        ({"uniform": (2, 5)}, stats.uniform(2, 3)),
        ({"triangular": (1, 2, 5)}, stats.triang(0.25, 1, 4)),
    ],
)
def test_draws_follow_their_distribution(given, peer):
    shares = [0.01, 0.2, 0.5, 0.9]
    assert [Distribution(**given).quantile(share) for share in shares] == pytest.approx(peer.ppf(shares))


@pytest.mark.parametrize("redrawn", [False, True])
def test_intervals_cover_the_truth_as_often_as_they_claim(redrawn):
    """In each of 2,000 studies of six seeds, an effect is a parameter plus chance, whose mean is nil."""
    settings = UncertaintySettings(parameters={"effect": {"normal": (10, 2)}})
    draws = np.array([settings.drawn("parameters", seed)["effect"] for seed in range(14_000)]).reshape(7, -1)
    truth, *values = draws if redrawn else np.full_like(draws, 10)
    chance = np.random.default_rng(0).normal(0, 0.3, (6, 2000))
    table = pooled(
        [pd.DataFrame({"study": range(2000), "effect": each}) for each in values + chance], ["study"], redrawn
    )
    assert ((table["effect_low"] < truth) & (truth < table["effect_high"])).mean() == pytest.approx(
        0.95, abs=0.015
    )


def test_each_source_gets_its_own_variance():
    sample, donors, chance = (
        pd.Series(each) for each in np.random.default_rng(0).normal(0, [3, 2, 1], (20_000, 3)).T
    )
    found = variance_by_source(
        sample + donors + chance, {"sample": donors + chance, "donors": sample + chance}
    )
    assert found == pytest.approx({"sample": 9, "donors": 4, "chance": 1}, abs=0.2)


@pytest.mark.slow
def test_a_costing_spreads_as_its_uncertain_parameter_does(tmp_path):
    """Both sides draw the same amount of a levy on each adult, and only the reform charges it."""
    (tmp_path / "levy.py").write_text(
        "def levy(units, year, amount, on):\n    return on * amount * units['adults']"
    )
    levy = {"function": f"{tmp_path}/levy.py:levy", "kind": "tax", "parameters": {"amount": 1, "on": 0}}
    settings = SMALL | {"supplements.levy": levy, "uncertainty.parameters": {AMOUNT: {"uniform": [0.5, 1.5]}}}
    base, reform = (
        dynsim.run(
            "base-function",
            tmp_path / str(on),
            overrides=settings | {"supplements.levy.parameters.on": on},
            replications=3,
            workers=1,
            report=False,
        )
        for on in (0, 1)
    )
    result = dynsim.compare(base, reform, tmp_path / "out")
    amounts = np.array(
        [run.scenario.supplements["levy"].parameters["amount"] for run in reform.runs().values()]
    )
    adults = base.runs()[1].people().query("adult")["weight"].sum()
    row, spread = result.costing.iloc[0], adults * amounts.std(ddof=1)
    assert len(set(amounts)) == len(base.summary) == 3
    assert row["mechanical"] == pytest.approx(adults * amounts.mean())
    assert row["mechanical_high"] - row["mechanical"] == pytest.approx(
        4.30265 * spread * np.sqrt(4 / 3), rel=1e-4
    )
    assert result.uncertainty.set_index("source").loc["parameters", "standard_deviation"] == pytest.approx(
        spread, rel=0.01
    )
    assert "What each source adds" in read_page(tmp_path / "out").text


def test_each_replication_has_its_own_sample_and_donors_unless_they_are_held():
    design = Design.of("base-database", {"uncertainty.sample": True, "uncertainty.donors": True}, 2)
    drawn = {
        (entry["seed"], entry.get("held")): (scenario.population.seed, scenario.transfers.bootstrap)
        for entry in design.runs()
        for scenario in [design.scenario_of(entry)]
    }
    assert len({*drawn[1, None], *drawn[2, None]}) == 4
    assert drawn[1, "sample"] == (0, drawn[1, None][1])
    assert drawn[1, "donors"] == (drawn[1, None][0], None)


def test_uncertainty_that_cannot_be_drawn_is_refused_or_warned_of(tmp_path):
    def run(replications, **uncertainty):
        settings = SMALL | {"uncertainty": uncertainty}
        dynsim.run(
            "base-function",
            tmp_path / "run",
            overrides=settings,
            replications=replications,
            workers=1,
            report=False,
        )

    with pytest.raises(InputError, match="'function' has none"):
        run(2, donors=True)
    with pytest.raises(InputError, match=r"draws of \[uncertainty\] for seed.*wage_growth"):
        run(2, parameters={"economy": {"wage_growth": {"uniform": [2, 3]}}})
    assert not (tmp_path / "run").exists()
    with pytest.warns(DataWarning, match="no effect on a single run"):
        run(None, sample=True)
