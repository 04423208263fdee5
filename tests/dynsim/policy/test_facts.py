"""Databases find out what a calculator's law turns on, and what its reform does."""

import numpy as np
import pandas as pd
import pytest

from dynsim import DataWarning
from dynsim.policy.checks import COLUMNS, caseload_warnings, check_rows, typical_changes
from dynsim.policy.donors import with_others_facts
from dynsim.policy.loading import load_transfers
from dynsim.policy.probing import find_facts
from dynsim.policy.settings import TransfersSettings
from dynsim.policy.years import chosen_years, turnover, unchanged
from taxdb import unit_columns
from taxdb.matching.facts import parse_fact
from tests.dynsim.projections import inputs
from tests.taxdb.test_facts import families


def population():
    frame, random = families(3000, seed=1), np.random.default_rng(0)
    frame["region"] = random.choice(["east", "north", "south", "west"], len(frame), p=[0.4, 0.2, 0.2, 0.2])
    for adult in "12":
        frame[f"service_{adult}"] = random.uniform(0, 40, len(frame))
        frame[f"carer_{adult}"] = 1.0 * (random.random(len(frame)) < 0.1)
    return unit_columns(frame)


def found_in(law):
    units = population()
    return find_facts(
        lambda varied: [{"grant": law(varied) * 1.0}], units, {"grant": law(units) * 1.0}, units
    )


def both(units, amount):
    return amount("1") + amount("2") * (units["adults"] == 2)


def children(units, age):
    return np.sum([units[f"child_age_{k}"] < age for k in "12"], axis=0)


LAWS = {
    "nothing": (lambda u: 0.2 * u["private_income"] + 100 * u["children_under_5"], []),
    "babies": (lambda u: 6000 * children(u, 1), ["children under 1"]),
    "schoolchildren": (
        lambda u: 50 * (children(u, 16) - children(u, 11)),
        ["children under 11", "children under 16"],
    ),
    "regions": (lambda u: 300 * np.isin(u["region"], ["north", "west"]), ["region = north or west"]),
    "islands": (lambda u: 300 * u["island"] * (u["private_income"] < 20_000), ["island = 1"]),
    "service": (
        lambda u: both(u, lambda k: 900 * (u[f"service_{k}"] > 30)),
        ["service of the older adult", "service of the younger adult"],
    ),
    "carers": (
        lambda u: both(u, lambda k: 4000 * u[f"carer_{k}"] * (u[f"earnings_{k}"] < 20_000)),
        ["earnings of adults with carer = 1"],
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_what_a_law_turns_on_is_found_and_nothing_else(name):
    law, facts = LAWS[name]
    found = found_in(law)
    assert ({fact: found.facts[fact] for fact in sorted(found.facts)}, found.random) == (
        {fact: ["grant"] for fact in facts},
        [],
    )


def test_a_rule_on_a_womans_own_age_needs_whose_age_it_is():
    def law(units):
        ages = {"1": units["age"], "2": units["age_2"]}
        return both(units, lambda k: 1000 * (units[f"sex_{k}"] == "female") * (ages[k] >= 50))

    assert sorted(fact.partition(" = ")[0] for fact in found_in(law).facts) == [
        "adults with sex",
        "age of adults with sex",
    ]


def test_a_lottery_is_named_and_neither_passes_for_a_fact_nor_hides_one():
    found = found_in(lambda u: 500 * (u["unit_id"] * 2654435761 % 1009 < 500) * (1 + 3 * u["island"]))
    assert (list(found.facts), found.random) == (["island = 1"], ["grant"])


LAW = """
import pandas as pd

def law(units, year, reform):
    women = units.female_1 + units.female_2 * (units.adults == 2)
    babies = (units.filter(like="child_age_") < 2).sum(axis=1)
    lucky = units.unit_id * 2654435761 % 1009 < 100
    amounts = pd.DataFrame({"tax": 0.3 * (units.private_income - 9000).clip(lower=0), "grant": 700.0 * women})
    amounts["bonus"] = 3000.0 * eval(reform.read_text()) if reform and year >= 2019 else 0.0
    return amounts.assign(disposable_income=units.private_income + amounts.eval("grant + bonus - tax"))

law.signs = {"tax": -1, "grant": 1, "bonus": 1}
law.years = [2017, 2020]
law.version = 1
"""


@pytest.fixture(scope="module")
def reformed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("facts")
    (folder / "law.py").write_text(LAW)
    context = inputs(population__units=1500, end_year=2023, behaviour__last_planned_year=2023).context

    def transfers(whom):
        (folder / f"{whom}.txt").write_text(whom)
        settings = TransfersSettings(
            calculator=f"{folder / 'law.py'}:law", reform=str(folder / f"{whom}.txt")
        )
        return load_transfers(settings, context)

    return transfers


@pytest.mark.slow
def test_a_baseline_and_its_reform_each_get_their_own_facts_and_the_first_year_is_checked(reformed):
    transfers = reformed("babies")
    assert [fact.partition(" = ")[0] for fact in transfers.record["facts"]] == ["adults with female"]
    assert transfers.record["reform_facts"] == {"children under 2": ["bonus"]}
    units = unit_columns(
        {
            "unit_id": [1, 2],
            "age": [30, 30],
            "earnings_1": [2e4, 2e4],
            "female_1": [1, 0],
            "child_age_1": [3, 1],
        }
    )
    results = transfers.assess(units, 2021, detail=True)
    assert (results["grant"] > 0).tolist() + (results["bonus"] > 0).tolist() == [True, False, False, True]
    checks = transfers.checks.query("of == 'change' and programme == 'bonus'").set_index("year")
    assert checks.loc[2018, "true_caseload"] == 0 < checks.loc[2019, "true_caseload"]
    assert abs(checks["caseload_error"]).max() < 0.002


@pytest.mark.slow
def test_a_reform_that_no_column_explains_is_warned_of_and_its_added_donors_do_not_inflate_it(reformed):
    with pytest.warns(DataWarning, match="The reform makes different amounts of bonus"):
        transfers = reformed("lucky")
    row = transfers.checks.query("of == 'change' and programme == 'bonus' and year == 2019").iloc[0]
    assert row["true_mean"] + row["mean_error"] == pytest.approx(3000 * 100 / 1009, rel=0.2)


def test_neighbours_get_others_facts_and_keep_their_incomes_and_counts_of_children():
    others = population()
    units = others | {"island": np.ones(3000)}
    facts = [*map(parse_fact, ["island = 1", "children under 2", "earnings of the younger adult"])]
    changed = with_others_facts(units, others, facts)
    assert 0.6 < changed["island"].mean() < 0.9
    assert (children(changed, 2) != children(units, 2)).any()
    assert (children(changed, 5) == units["children_under_5"]).all()
    assert (changed["earnings_1"] == units["earnings_1"]).all()


def test_a_span_is_cut_where_too_many_go_on_or_off_a_programme():
    """Ten units lose it, one each year. A fifth of those who have it at the start of a span may."""
    receipt = {year: (np.arange(10) >= year)[None] for year in range(7)}
    steady = dict.fromkeys(receipt, np.ones(1))
    years = chosen_years(
        steady, unchanged, lambda *_: 0.0, lambda a, b: turnover(receipt[a], receipt[b], np.ones(10))
    )
    assert years == (0, 2, 3, 4, 5, 6)


def test_caseloads_are_checked_by_hand_and_a_sure_miscount_is_warned_of():
    units = {"unit_id": np.arange(400), "weight": np.tile([1.0, 3.0], 200)}
    true, imputed = ({"aid": 50.0 * (np.arange(400) < count)} for count in (100, 200))
    checks = pd.DataFrame(check_rows("level", 2030, imputed, true, units, {"aid": -1}), columns=COLUMNS)
    row = checks.set_index("programme").loc["aid"]
    assert (row["true_caseload"], row["caseload_error"]) == pytest.approx((0.25, 0.25))
    (warning,) = caseload_warnings(checks)
    assert "caseload of aid out by +100% in 2030" in warning


def test_a_reform_that_no_held_out_unit_shows_still_has_a_margin():
    before = pd.DataFrame({"weight": [1.0, 3.0], "disposable_income": 0.0, "aid": 0.0})
    awards = typical_changes(before, before.assign(disposable_income=[0, 80.0], aid=[0, 80.0]), {"aid": -1})
    units = {"unit_id": np.arange(100), "weight": np.ones(100)}
    rows = {row["programme"]: row for row in check_rows("change", 2030, {}, {}, units, {"aid": -1}, awards)}
    assert (awards["aid"], rows["net_revenue"]["standard_error"]) == pytest.approx((120, 1.2))
