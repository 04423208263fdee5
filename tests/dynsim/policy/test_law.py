import numpy as np
import pytest

import dynsim
from dynsim import DataWarning, InputError
from dynsim.policy.hot_deck import HotDeck
from dynsim.policy.loading import load_law
from dynsim.policy.settings import TransfersSettings
from dynsim.policy.years import chosen_years
from taxdb.imputation.timeline import straight
from taxdb.tables import unit_columns
from tests.dynsim.policy.laws import calculator, context
from tests.dynsim.projections import inputs
from tests.dynsim.report.reading import read_page

EARNER = unit_columns({"unit_id": [1], "age": [40], "earnings_1": [30_000]})


def tax(year, **settings):
    law = load_law(TransfersSettings(**settings), context())
    return law.assess(EARNER, year, detail=True)["income_tax"][0]


@pytest.mark.parametrize(("prices", "level"), [(None, 1), ("constant", 1), ("cash", 1.21), (2018, 1.1)])
def test_a_function_is_asked_in_the_prices_stated_for_it(tmp_path, prices, level):
    expected = 0.2 * (30_000 - 10_000 / level)
    assert tax(2019, calculator=calculator(tmp_path), prices=prices) == pytest.approx(expected)


@pytest.mark.parametrize(("carry_forward", "growth"), [("wages", 1.02**10), ("prices", 1)])
def test_the_last_years_law_goes_on_with_wages_or_with_prices(tmp_path, carry_forward, growth):
    law = calculator(tmp_path, "10_000 * 1.1 ** (year - 2017)", cash=True, years=[2017, 2020])
    assert tax(2020, calculator=law, carry_forward=carry_forward) == pytest.approx(4_000)
    expected = 0.2 * (30_000 - 10_000 * growth)
    assert tax(2030, calculator=law, carry_forward=carry_forward) == pytest.approx(expected)


def test_rules_in_another_currency_or_of_later_years_are_refused(tmp_path):
    with pytest.raises(InputError, match="vnm-2022 rules is VND, and the population's is GBP"):
        inputs(transfers__system="vnm-2022")
    with pytest.raises(InputError, match="is EUR, and the population's is GBP"):
        tax(2017, calculator=calculator(tmp_path, currency="EUR"))
    with pytest.raises(InputError, match="knows no law before 2020"):
        tax(2020, calculator=calculator(tmp_path, years=[2020, 2030]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"calculator": "taxcalk"}, "Did you mean 'taxcalc'"),
        ({"calculator": "taxcalc", "system": "idn-2022"}, "system is for the engine"),
        ({"carry_forward": "prices"}, "carry_forward is for other calculators"),
        ({"prices": "cash"}, "knows its own"),
        ({"prices": "nominal"}, "is not .cash."),
    ],
)
def test_a_setting_that_would_have_no_effect_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        inputs(**{f"transfers__{key}": value for key, value in settings.items()})


def test_a_run_names_its_calculator_and_keeps_its_warnings(tmp_path):
    law = calculator(tmp_path, version="7.1", years=[2017, 2018], signs={})
    settings = {"population.units": 100, "behaviour.model": "static", "end_year": 2019}
    with pytest.warns(DataWarning, match="returns income_tax without saying"):
        run = dynsim.run(
            "base-function", tmp_path / "run", overrides=settings | {"transfers.calculator": law}
        )
    assert run.manifest["policy"]["version"] == "7.1"
    (warning,) = (each for each in run.warnings if "income_tax" in each)
    text = read_page(run.path).text
    for words in (warning, "version 7.1", "knows no law after 2018", "pounds of 2017"):
        assert words in text
    np.testing.assert_allclose(run.summary["other_transfers"], -run.summary["net_tax"])


def test_a_step_gets_a_database_on_each_side_and_a_straight_line_none():
    def years(path):
        answers = {year: np.array([path(year)]) for year in range(2000, 2041)}
        return chosen_years(answers, straight, lambda guess, true: abs(guess - true).sum() / 0.01)

    assert years(lambda year: 3.0 * year) == (2000, 2040)
    assert years(lambda year: 3.0 * year + (year >= 2013)) == (2000, 2012, 2013, 2040)
    assert years(lambda year: min(year, 2025.0)) == (2000, 2025, 2040)
    assert len(years(lambda year: np.sin(year**2))) <= 16


def test_projected_units_borrow_deductions_from_starting_units_like_them():
    """Single people deduct 10% of their income, and couples 20%."""
    random = np.random.default_rng(0)

    def people(first_id, growth):
        table = {
            "unit_id": first_id + np.arange(2000),
            "adults": random.integers(1, 3, 2000),
            "age": np.full(2000, 40),
        }
        return unit_columns(table | {"earnings_1": growth * random.lognormal(10, 0.5, 2000)})

    start, later = people(0, 1), people(5000, 3)
    deck = HotDeck.of(start | {"deductible_interest": 0.1 * start["adults"] * start["earnings_1"]})
    filled = deck.filled(later, 3)
    np.testing.assert_allclose(
        filled["deductible_interest"], 0.1 * later["adults"] * later["earnings_1"], rtol=0.02
    )
    own = random.random(2000)
    assert np.array_equal(HotDeck.of(start | {"dividend_share": own}).filled(start, 1)["dividend_share"], own)


def test_with_no_calculator_people_keep_their_income_and_their_public_pension():
    given = inputs("base-database", transfers__calculator="none", population__units=100)
    units = given.context.cross_section
    expected = units["private_income"] + units["state_pension_1"] + np.nan_to_num(units["state_pension_2"])
    np.testing.assert_allclose(given.transfers.assess(units, 2017)["disposable_income"], expected)


def test_a_reform_in_cash_is_deflated_by_the_projections_prices():
    reform = {
        "format_version": 2,
        "start_year": 2019,
        "cash_year": 2019,
        "parameters": {"income_tax.allowance": 24_200},
    }
    assert tax(2019, reform=reform) == pytest.approx(0.2 * (30_000 - 24_200 / 1.21))
