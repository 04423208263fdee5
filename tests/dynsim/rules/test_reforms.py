from pathlib import Path

import numpy as np
import pytest

from dynsim.rules import load_system
from taxdb.errors import InputError
from taxdb.tables import unit_columns
from tests.dynsim.rules.cases import assessed, check, system
from validation.benchmarks.engine import families

FORMATS = Path(__file__).parents[2] / "formats" / "v1"
GROWTH = 1.0129


def reformed(start_year=None, **changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return system("uk-2016").reformed({"start_year": start_year, "parameters": changes})


def test_the_papers_reform_starts_in_2017():
    reform = system("uk-2016", reform="income-tax-plus-10")
    check(assessed(reform, earnings_1=200_000), income_tax=76_100)
    check(assessed(reform, year=2017, earnings_1=200_000 * GROWTH), income_tax=96_100 * GROWTH)


@pytest.mark.parametrize("year", [1900, 2057, 2200])
def test_taxes_and_pensioners_benefits_follow_wages_and_the_rest_prices(year):
    uk, level = system("uk-2016"), GROWTH ** (year - 2016)
    check(
        assessed(uk, year=year, earnings_1=60_000 * level),
        income_tax=13_200 * level,
        national_insurance=4_533.20 * level,
    )
    check(assessed(uk, year=year, children=[2]), income_support=3_801.20, child_tax_credit=3_325)
    pensioner = {"pension_income": 1_000, "savings": 12_100, "rent": 5_000, "council_tax": 1_000}
    now = assessed(uk, age=70, **pensioner)["disposable_income"]
    then = assessed(uk, age=70, year=year, **{name: level * value for name, value in pensioner.items()})
    check(then, disposable_income=level * now)


def test_parameters_hold_in_every_year_and_under_a_reform():
    later = load_system("GBR", reform="income-tax-plus-10", parameters={"state_pension_age": 67})
    for year in 2016, 2040:
        assert assessed(later, year=year, age=66)["state_pension"] == 0
        assert assessed(later, year=year, age=67)["state_pension"] > 0
    flat = load_system("uk-2016", parameters={"indexation.wages": 0})
    check(assessed(flat, year=2080, earnings_1=30_000), income_tax=3_800)


def test_a_reform_that_changes_nothing_gives_the_same_bits():
    base, units = system("uk-2016"), unit_columns(families(5_000))
    same = {
        key: {"value": each["value"], "index": each["index"], "add": 0}
        for key, each in base.parameters().items()
        if not key.endswith("pension_age")  # A stated age replaces the timetable.
    }
    for changes in {}, same:
        reform = base.reformed({"start_year": 2031, "parameters": changes})
        for year in 2016, 2031, 2080:
            expected, found = base.explain(units, year), reform.explain(units, year)
            assert all(np.array_equal(found[name], expected[name]) for name in expected)


def test_a_change_of_indexation_bends_the_path_without_a_jump():
    def allowance(rules, year):
        return rules.parameters(year)["income_tax.allowance"]["value"]

    frozen, faster = (
        reformed(2030, income_tax__allowance={"index": "prices"}),
        reformed(2030, indexation__wages=0.02),
    )
    assert allowance(frozen, 2020) == pytest.approx(11_000 * GROWTH**4)
    assert allowance(frozen, 2060) == pytest.approx(11_000 * GROWTH**14)
    assert allowance(faster, 2040) == pytest.approx(11_000 * GROWTH**14 * 1.02**10)


def test_a_reform_can_change_the_number_of_bands():
    flat = reformed(income_tax__thresholds=[0], income_tax__rates=[0.3])
    check(assessed(flat, earnings_1=61_000, investment_income=1_000), income_tax=15_000)
    four = reformed(income_tax__thresholds=[0, 32e3, 150e3, 180e3], income_tax__rates=[0.2, 0.4, 0.45, 0.6])
    check(assessed(four, earnings_1=200_000), income_tax=79_100)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_1_reform_as_notepad_saves_it(tmp_path, encoding):
    path = tmp_path / "reform.toml"
    path.write_text((FORMATS / "reform.toml").read_text(), encoding=encoding, newline="\r\n")
    results = assessed(load_system("uk-2016", reform=path), year=2030, earnings_1=32_000, children=[3])
    check(results, income_tax=5_000, child_benefit_after_charge=42 * 52)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[parameters]\nincome_tax.alowance = 1", "Did you mean 'income_tax.allowance'"),
        ("[parameters]\nincome_tax.personal_allowance = 1", "Did you mean 'income_tax.allowance'"),
        ("[parameters]\nincome_tax.basic_rate = 0.1", "Did you mean 'income_tax.rates.basic'"),
        ("[parameters]\npersonal_allowance = 1", "Did you mean 'income_tax.allowance'"),
        ("[parameters]\nincome_tax = 1", "is a section"),
        ("[parameters]\nincome_tax.rates.basic = [0.1]", "one number"),
        ("[parameters]\nincome_tax.thresholds.higher = 2e5", "rising order"),
        ("[parameters]\nincome_tax.allowance = { freeze_until = 2030 }", "needs a start_year"),
        ("start_year = 2020\n[parameters]\nincome_tax.rates.freeze_until = 2030", "only money"),
        ("start_year = 2020\nend_year = 2019\n[parameters]\nincome_tax.allowance = 1e4", "before start_year"),
        ("cash_year = 2020\nprice_year = 2020\n[parameters]\nincome_tax.allowance = 1e4", "not both"),
        ("start_year = 2020\nphase_in = 2\n[parameters]\nuniversal_credit.enabled = true", "phased in"),
        ("start_year = 2020\nphase_in = 5\n[parameters]\nincome_tax.rates.add = 0.6", "is outside"),
        ("include = ['reform.toml']", "includes itself"),
        ("start_year = 2020\ninclude = ['universal-credit']", "keep their own years"),
        ("[parameters]\nincome_tax.rates = [20, 40, 45]", "Write 5% as 0.05"),
        ("[parameters]\nincome_tax.rates = { add = 0.6 }", "1.05 is outside"),
        ("[parameters]\nincome_tax.rates = 0.2", "same form"),
        ("[parameters]\nincome_tax.rates = [0.2]", "one of each for every band"),
        ("[parameters]\nincome_tax.thresholds = [0, 9, 3]", "rising order"),
        ("[parameters]\nincome_tax.allowance = -1", "negative"),
        ("[parameters]\nincome_tax.allowance = nan", "not a number"),
        ("[parameters]\nincome_tax.allowance = '12,000'", "not a number"),
        ("[parameters]\nincome_tax.allowance = true", "must be a number"),
        ("[parameters]\nincome_tax.allowance = { index = 'rpi' }", "Use: prices, wages"),
        ("[parameters]\nincome_tax.allowance = { ad = 1 }", "'income_tax.allowance.ad'"),
        ("[parameters]\nincome_tax.rates = { index = 'wages' }", "only money"),
        ("[parameters]\nuniversal_credit.enabled = 1", "true or false"),
        ("[parameters]\nincome_tax.allowance = 1\n'income_tax.allowance' = 2", "twice"),
        ("[parameters]\nstart_year = 2020", r"above \[parameters\]"),
        ("start = 2020\n[parameters]", "unknown key 'start'"),
        ("income_tax.allowance = 1", "'parameters' is needed"),
        ("format_version = 3\nnew = 1", "Upgrade"),
    ],
)
def test_a_bad_reform_is_refused(tmp_path, text, message):
    path = tmp_path / "reform.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=f"reform.toml.*{message}"):
        load_system("uk-2016", reform=path)


def test_the_fingerprint_follows_the_rules():
    systems = [
        system("uk-2016"),
        reformed(state_pension_age=67),
        reformed(2030, state_pension_age=67),
        system("JOR"),
    ]
    assert len({each.fingerprint for each in systems}) == len(systems)
    assert load_system("GBR").fingerprint == systems[0].fingerprint
