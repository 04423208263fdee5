import pickle

import numpy as np
import pytest

from dynsim import InputError, load_scenario
from dynsim.behaviour.lifecycle.solver import Solution
from dynsim.policy.supplements.functions import TAKEN
from taxdb.tables import unit_columns
from tests.dynsim.projections import inputs, years

UNITS = unit_columns({"adults": [1, 2], "age": [80, 40], "age_2": [np.nan, 90], "earnings_1": [0, 50_000]})


@pytest.fixture
def supplemented(tmp_path):
    def make(body, *, kind="tax", name="levy", parameters=None, **overrides):
        file = tmp_path / "policy.py"
        file.write_text(f"import numpy as np\n\ndef levy(units, year, rate=0.1):\n    {body}\n")
        section = {"function": f"{file}:levy", "kind": kind, "parameters": parameters or {}}
        return inputs(population__units=100, supplements={name: section}, **overrides)

    return make


@pytest.mark.parametrize(("kind", "sign"), [("tax", -1), ("benefit", 1), ("service", 0)])
def test_a_supplement_is_added_to_what_lies_beneath(supplemented, kind, sign):
    transfers = supplemented("return rate * units['earnings_1'] + year", kind=kind).transfers
    before, after = (each.assess(UNITS, 2020, detail=True) for each in (transfers.beneath, transfers))
    assert after["levy"].tolist() == [2020, 7020]
    assert after["disposable_income"] - before["disposable_income"] == pytest.approx(
        [sign * 2020, sign * 7020]
    )
    assert after["net_tax"] == pytest.approx(UNITS["private_income"] - after["disposable_income"])
    assert transfers.signs["levy"] == sign
    expected = pickle.loads(pickle.dumps(transfers)).assess(UNITS, 2020)
    assert expected["disposable_income"].tolist() == after["disposable_income"].tolist()


def test_a_function_sees_imputed_income_and_every_child_column(supplemented):
    body = "return rate * units['disposable_income'] * np.isnan(units['child_age_10'])"
    transfers = supplemented(body, transfers__method="paper").transfers
    before = transfers.beneath.assess(UNITS, 2030)["disposable_income"]
    assert transfers.assess(UNITS, 2030)["disposable_income"] == pytest.approx(0.9 * before)


def test_the_care_functions_match_a_hand_calculation():
    given = inputs("long-term-care", population__units=100, transfers__method="function")
    needs = {"needs_care_1": np.array([1.0, 0.0]), "needs_care_2": np.array([0.0, 0.0])}
    amounts = given.transfers.assess(UNITS | needs, 2018, detail=True)
    # 80 is midway from 4% to 16% in care, and from 31% to 52% in need.
    assert amounts["care_costs"] == pytest.approx([30_000 * 0.10 / 0.415 * 1.0129, 0])
    assert amounts["care_levy"] == pytest.approx([0, 0.06 * (50_000 - 22_000 * 1.0129)])


@pytest.mark.slow
def test_the_solver_sees_a_benefit_that_only_starts_later(supplemented):
    given = supplemented(
        "return 5000.0 * (units['age'] >= 100)", kind="benefit", behaviour__model="lifecycle"
    )
    plain = inputs(population__units=100, behaviour__model="lifecycle")
    aged_97 = slice(*plain.problem.states.first_rows[97:99])
    with_it, without = (Solution.of(each.problem).equivalents[:, aged_97] for each in (given, plain))
    assert (with_it > without).all()


def test_the_fingerprint_follows_source_parameters_and_files_that_are_read(supplemented, tmp_path):
    table = tmp_path / "rate.txt"
    reading = f"return np.loadtxt({str(table)!r}) * units['adults']"
    prints = []
    for body, rate, text in [
        ("return rate * units['adults']", 0.1, "1"),
        ("return rate * units['adults']", 0.2, "1"),
        ("return rate * units['adults'] * (units['savings'] < 1e12)", 0.2, "1"),
        (reading, 0.2, "1"),
        (reading, 0.2, "2"),
        (reading, 0.2, "2"),
    ]:
        table.write_text(text)
        prints.append(supplemented(body, parameters={"rate": rate}).transfers.fingerprint)
    assert len(set(prints)) == 5
    assert prints[-1] == prints[-2]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("pass", "returned NoneType for 100 units"),
        ("return 5.0", "returned float for 100 units"),
        ("return units['age'][:3]", r"returned shape \(3,\)"),
        ("return units['age'][:, None]", r"returned shape \(100, 1\)"),
        ("return units['age'] > 60", "values of type bool"),
        ("return units['age_2']", "returned nan in 2017 for a unit with adults 1"),
        ("return units['age'] * (np.inf if year == 2070 else 1)", "returned inf in 2070"),
        ("return units['earning_1']", "at line 4 of policy.py.*KeyError.*Did you mean 'earnings_1'"),
        ("units['age'] += 1", "at line 4 of policy.py.*ValueError.*read-only"),
        ("return units['age'] - units['age'].mean()", "not on other rows"),
        ("return np.random.default_rng(0).random(len(units['age']))", "nor on random numbers"),
        ("return (", "cannot be loaded: SyntaxError"),
    ],
)
def test_a_faulty_function_is_refused_before_the_run(supplemented, body, message):
    with pytest.raises(InputError, match=f"The supplement 'levy' .*policy.py:levy.*{message}"):
        supplemented(body)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {"rat": 1}}, "unexpected keyword argument 'rat'"),
        ({"name": "income_tax"}, "a column that a run already has"),
        ({"name": "wealth"}, "a column that a run already has"),
        ({"name": "Care levy"}, "in the style of care_levy"),
        ({"kind": "charge"}, "supplements.levy.kind"),
        ({"supplements__levy__function": "policy.py"}, "write it as 'policy.py:levy'"),
        ({"supplements__levy__function": "gone.py:levy"}, "gone.py, which does not exist"),
        ({"parameters": {"rate": 1}, "balance__solve": "levy.rates"}, "Did you mean 'levy.rate'"),
    ],
)
def test_faulty_settings_are_refused(supplemented, changes, message):
    with pytest.raises(InputError, match=message):
        supplemented("return rate * units['adults']", **changes)


def test_no_supplement_can_replace_a_column_of_a_run():
    given = inputs("base-database", population__units=100, transfers__method="paper")
    first = next(years(given))
    assert {*first.units, *first.summary} - TAKEN - set(given.transfers.signs) == set()


def test_a_functions_file_is_relative_to_the_scenario(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code" / "policy.py").touch()
    (tmp_path / "s.toml").write_text("[supplements.levy]\nkind = 'tax'\nfunction = 'code\\policy.py:levy'")
    files = load_scenario(tmp_path / "s.toml").files()
    assert files == {"supplements.levy.function": (tmp_path / "code" / "policy.py").resolve()}
