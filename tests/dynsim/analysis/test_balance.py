from pathlib import Path

import pytest

import dynsim
from dynsim.analysis.balance import Trial, balanced, search
from dynsim.policy.supplements.settings import BalanceSettings
from dynsim.projection.inputs import ScenarioInputs

FROZEN = Path(__file__).parents[2] / "formats" / "v1" / "supplements" / "scenario.toml"
SMALL = {
    "population.units": 400,
    "behaviour.model": "static",
    "transfers.method": "function",
    "end_year": 2022,
}
SETTINGS = BalanceSettings(solve="levy.rate")


def present_value(amounts):
    return sum(amount / 1.035**years for years, amount in enumerate(amounts))


def laffer(cost):
    """Revenue is 1000 r (1 - r)."""
    return lambda rate, _: Trial(rate, 1000 * rate * (1 - rate) - cost, cost, slope=1000 * (1 - rate))


def test_the_search_finds_the_lower_root_of_a_laffer_curve_in_few_trials():
    solved = search(laffer(90), 0.04, SETTINGS)
    assert solved.value == pytest.approx(0.1, rel=2e-3)
    assert solved.trials <= 4


def test_a_cost_beyond_the_peak_is_refused():
    with pytest.raises(dynsim.InputError, match=r"No value of levy.rate balanced the budget in 8 trial"):
        search(laffer(300), 0.04, SETTINGS)


def test_a_parameter_that_moves_nothing_is_refused():
    with pytest.raises(dynsim.InputError, match="does not move with that parameter"):
        search(lambda value, _: Trial(value, -5, 5, slope=0), 1, SETTINGS)


def test_a_poll_tax_must_equal_the_spending_on_each_adult_and_is_solved_once(tmp_path, monkeypatch):
    scenario = dynsim.load_scenario(FROZEN)
    with pytest.raises(RuntimeError, match="Solve the budget first"):
        ScenarioInputs.of(scenario).model()
    monkeypatch.setenv("DYNSIM_CACHE", str(tmp_path))
    trials = []
    solved = balanced(scenario, trials.append)
    assert solved.supplements["poll_tax"].parameters["amount"] == pytest.approx(300 + 200)
    assert len(trials) == solved.balance.solved.trials == 2
    assert balanced(scenario, trials.append) == solved
    assert len(trials) == 2


@pytest.mark.slow
def test_the_care_levy_pays_for_care_in_the_run_itself(tmp_path):
    run = dynsim.run("long-term-care", tmp_path, overrides=SMALL)
    levy, costs = (present_value(run.summary[name]) for name in ("care_levy", "care_costs"))
    solved = run.scenario.balance.solved
    assert levy == pytest.approx(costs, rel=1e-3)
    assert solved.gap == pytest.approx((levy - costs) / max(levy, costs), abs=1e-9)
    assert run.scenario.supplements["care_levy"].parameters["rate"] == solved.value
    assert f"care_levy.rate was solved as {solved.value:.4g}" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_balancing_the_whole_budget_makes_good_the_revenue_that_behaviour_loses(tmp_path):
    whole = SMALL | {"balance.budget": "government", "balance.tolerance": 0.01}
    base = dynsim.run("base-function", tmp_path / "base", overrides=SMALL, report=False)
    care = dynsim.run("long-term-care", tmp_path / "care", overrides=whole, report=False)
    budget = dynsim.compare(base, care).budget.set_index("programme")
    levy, costs = (present_value(budget.loc[name, "effect"]) for name in ("care_levy", "care_costs"))
    in_the_run = budget.loc["net_revenue"].eval("effect - avoidance")
    assert abs(present_value(in_the_run)) <= 0.01 * levy
    assert levy > 1.01 * costs


def test_a_supplement_on_an_attribute_can_be_balanced(tmp_path):
    """Everyone smokes, so a duty of 100 pays for 100 of spending on each."""
    (tmp_path / "duty.py").write_text(
        "def each(units, year, *, amount):\n    return amount * (units['smoker_1'] + units['smoker_2'])\n"
    )
    function = f"{tmp_path / 'duty.py'}:each"
    keys = SMALL | {"end_year": 2018, "attributes.smoker": {"default": 1}, "balance.solve": "duty.amount"}
    for name, kind, amount in (("duty", "tax", 50), ("clinics", "service", 100)):
        keys[f"supplements.{name}"] = {"function": function, "kind": kind, "parameters": {"amount": amount}}
    solved = balanced(dynsim.load_scenario("base-function", overrides=keys)).balance.solved
    assert solved.value == pytest.approx(100, rel=1e-3)
