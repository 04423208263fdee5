import json
import tomllib

import pytest

from dynsim.parameters.engine import engine_entries
from dynsim.parameters.search import search
from dynsim.rules import load_system
from taxdb.calculators import load_calculator


@pytest.fixture(scope="module")
def entries():
    return {name: list(engine_entries(load_system(name), 2026)) for name in ("uk-2016", "uk-2026")}


@pytest.mark.parametrize("system", ["uk-2016", "uk-2026"])
@pytest.mark.parametrize(
    ("words", "key"),
    [
        ("personal allowance", "income_tax.allowance"),
        ("Basic rate", "income_tax.rates.basic"),
        ("higher rate threshold", "income_tax.thresholds.higher"),
        ("dividends higher", "income_tax.dividend_rates.higher"),
        ("two-child limit", "universal_credit.child_limit"),
        ("UC taper", "universal_credit.taper"),
        ("employers' NICs", "national_insurance.employer_rate"),
        ("triple lock", "state_pension.full_rate"),
        ("pension age", "state_pension_age"),
        ("carer's alowance", "carers_allowance.rate"),
        ("child_benefit.first_child", "child_benefit.first_child"),
    ],
)
def test_plain_words_find_the_parameter_first(entries, system, words, key):
    found = search(entries[system], words)
    assert (found.entries[0].key, found.has_every_word) == (key, True)


def test_every_label_finds_its_own_parameter(entries):
    for entry in entries["uk-2026"][::7]:
        assert entry in search(entries["uk-2026"], entry.label).entries


def test_a_search_says_when_it_has_only_some_words_or_none(command):
    assert "No parameter has all" in command("dynsim", "parameters", "uk-2026", "dividend", "zebra").out
    for word in "vat", "?":
        outcome = command("dynsim", "parameters", "uk-2026", word)
        assert (outcome.status, outcome.out) == (2, "")


def test_todays_amounts_are_in_the_cash_of_the_year(command):
    # The allowance is frozen until 2030, and the basic rate on savings rises to 24% in 2027.
    allowance = command("dynsim", "parameters", "uk-2026", "personal allowance", "--year", 2029).out
    assert "\nincome_tax.allowance = 12570\n" in allowance
    rates = command("dynsim", "parameters", "uk-2026", "basic", "rate", "--year", 2029).out
    assert "\nincome_tax.savings_rates.basic = 0.24\n" in rates


@pytest.mark.parametrize("system", ["uk-2016", "uk-2026"])
@pytest.mark.parametrize("words", ["child benefit", "higher rate threshold"])
def test_what_is_printed_is_a_reform_that_changes_nothing_in_its_year(command, system, words):
    printed = tomllib.loads(command("dynsim", "parameters", system, words, "--year", 2033).out)
    assert printed["parameters"]
    for change in load_system(system, reform=printed).changes(2033):
        assert change["after"] == pytest.approx(change["before"], abs=0.005)


def test_words_alone_search_the_old_default_and_name_todays_law(command):
    outcome = command("dynsim", "parameters", "personal", "allowance")
    assert "\nincome_tax.allowance = 11000\n" in outcome.out
    assert "dynsim parameters uk-2026 personal allowance" in outcome.err


@pytest.mark.parametrize("name", ["uk-2062", "uk2026", "FRA", "my/country", "policyengine", "tax-calc"])
def test_a_misspelt_model_is_not_taken_for_a_word(command, name):
    outcome = command("dynsim", "parameters", name, "allowance")
    assert (outcome.status, name in outcome.err) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("package", "name", "words", "key", "value"),
    [
        # The IRS's standard deductions for 2025, and the UK's allowance.
        ("taxcalc", "taxcalc", "standard deduction", "STD", [15_750, 31_500, 15_750, 23_625, 31_500]),
        (
            "policyengine_uk",
            "policyengine-uk",
            "personal allowance",
            "gov.hmrc.income_tax.allowances.personal_allowance.amount",
            12_570,
        ),
    ],
)
def test_another_models_line_is_a_reform_of_it(command, tmp_path, package, name, words, key, value):
    pytest.importorskip(package)
    printed = command("dynsim", "parameters", name, words, "--year", 2025).out
    line = next(line for line in printed.splitlines() if line.startswith("{"))
    assert json.loads(line) == {key: {"2025": value}}

    reform = tmp_path / "reform.json"
    reform.write_text(line.replace("15750", "20000").replace("12570", "20000"))
    assert load_calculator(name).changes(reform, 2025)[0]["parameter"] == key
    assert "20000" in command("dynsim", "parameters", name, words, "--year", 2025, "--reform", reform).out
