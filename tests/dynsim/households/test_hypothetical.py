import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dynsim.households import grid, hypothetical_households, progressivity
from dynsim.rules import calculate
from taxdb.errors import DataWarning, InputError
from tests.dynsim.rules.cases import check, system
from validation import taxfit

pytestmark = pytest.mark.filterwarnings("error::taxdb.errors.DataWarning")
FORMATS = Path(__file__).parents[2] / "formats" / "v1"
COUPLE = {"spouse": "yes", "emps": "emp"}


def one(country, **arguments):
    ((_, row),) = hypothetical_households(country, **arguments).iterrows()
    return row


@pytest.mark.parametrize(
    ("countries", "earn", "count"), [("COD", "AW", 6), ("JOR,COD,IDN", "0(20)100AW", 108)]
)
def test_the_guides_examples_3_and_4(command, tmp_path, countries, earn, count):
    flags = "--year 2022 --spouse yes,no --earnsp 0AW --empp emp --emps oow --nchildren 0,2,4 --gender M"
    outcome = command(
        "dynsim",
        "households",
        "--country",
        countries,
        "--earn",
        earn,
        *flags.split(),
        "-o",
        tmp_path / "h.csv",
    )
    rows = pd.read_csv(tmp_path / "h.csv")
    assert (outcome.status, len(rows), rows["run_id"].nunique()) == (0, count, count)
    np.testing.assert_allclose(rows.eval("gross + sa + fb + care + ub + iw - it - ssc"), rows["netinc"])


def test_figure_6_16():
    gaps = (taxfit.ours() - taxfit.FIGURE).abs()
    assert (gaps["gross"] <= 1).all()
    assert (gaps["netinc"] <= 3).sum() >= 3


def test_the_defaults_are_taxfits():
    row = one("JOR", outvars="all")
    assert row[["year", "spouse", "nchild", "ach1", "ach2", "emp_p", "age_p", "gender_p"]].tolist() == [
        2022,
        "no",
        2,
        2,
        4,
        "emp",
        40,
        "M",
    ]
    check(row, gross=4_616.43, aw=4_616.43, min=3_120, ssc=346.23, sscr=657.84, netinc=4_270.20)


def test_a_grid_in_batches_is_each_household_on_its_own(monkeypatch):
    monkeypatch.setattr(grid, "BATCH", 5)
    lists = {"nchildren": [1, 2], "earn": ["150MIN", "AW"], "empp": ["inf", "emp", "unemp"], "ach1": [0, 7]}
    rows = hypothetical_households(system("VNM"), outvars="extended", **lists)
    for (_, row), values in zip(rows.iterrows(), itertools.product(*lists.values()), strict=True):
        alone = one(system("VNM"), outvars="extended", **dict(zip(lists, values, strict=True))).drop("run_id")
        pd.testing.assert_series_equal(row[alone.index], alone, check_names=False)
    assert rows["run_id"][1] == "VNM_2022_nchildren=1_earn=150MIN_empp=inf_ach1=7"


def test_each_level_adds_to_the_last():
    levels = [
        hypothetical_households("COD,GBR", outvars=level) for level in ("trim", "core", "extended", "all")
    ]
    assert " ".join(levels[0]) == "country iso3 year gross sa ub fb care iw it ssc netinc run_id"
    assert len(levels[1].columns) == 36
    assert all(set(less) < set(more) for less, more in itertools.pairwise(levels))
    np.testing.assert_allclose(levels[2].filter(regex="^fb_").sum(axis=1), levels[2]["fb"])


def test_the_four_statuses():
    rows = hypothetical_households("JOR", earn=6_000, empp="emp,inf,unemp", nchildren=0).set_index("emp_p")
    check(rows.loc["emp"], gross=6_000, ssc=450, netinc=5_550)
    check(rows.loc["inf"], gross=6_000, ssc=0, sscr=0, netinc=6_000)
    check(rows.loc["unemp"], gross=0, pearn_p=6_000, ub=3_900)
    check(one("JOR", empp="oow", nchildren=0), gross=0, ub=0, sa=480)


def test_business_income_and_revenues_imply_each_other():
    check(one("COD", earn=0, binc=14e6), gross=14e6, it=0.02 * 20e6)
    check(one("COD", earn=0, brev=20e6, bincr=0.5), gross=10e6, binc_p=10e6, it=0.02 * 20e6)
    check(one("COD", earn=0, brev=20e6, binc=1e6), gross=1e6, it=0.02 * 20e6)
    check(one("JOR", earn=0, binc=8_000, sessc=True), sscse=1_400)


def test_leave_replaces_pay():
    check(one("VNM", gender="F", earn=120e6, nchildren=1, ach1=0.5), gross=60e6, care=62.98e6, ssc=6.3e6)
    check(one("COD", gender="F", pregnant=True), gross=1_633_949.58, care=145_800)


@pytest.mark.parametrize("country", ["COD", "IDN", "JOR", "PHL", "VNM", "GBR"])
def test_counting_employers_leave_as_a_benefit_leaves_net_income_alone(country):
    rows = hypothetical_households(
        country, **COUPLE, earn="40(40)400AW", earnsp="40(40)400AW", ach1=0, meb="no,yes"
    )
    without, with_it = rows[rows["meb"] == "no"], rows[rows["meb"] == "yes"]
    np.testing.assert_allclose(with_it["netinc"], without["netinc"])
    assert (with_it["care"].sum() > without["care"].sum()) == (country not in ("VNM", "GBR"))


def test_the_indicators_by_hand():
    row = one("GBR", **COUPLE, earn=30_000, earnsp=20_000, nchildren=0, indicators=True)
    taxes, employers = 3_800 + 2_632.80 + 1_800 + 1_432.80, 0.138 * (50_000 - 2 * 8_112)
    expected = {
        "etr": taxes / 50_000,
        "tax_wedge": (taxes + employers) / (50_000 + employers),
        "metr_s": 0.32,
        "ptr_s": (1_800 + 1_432.80 + 220) / 20_000,  # Her job ends the marriage allowance.
        "mpts_s": (1_800 + 220) / 20_000,
        "cjs_s": 220 / 20_000,
        "fwd_s": (1_800 + 1_432.80 + 220) / 20_000,
        "cof_s": (1_800 + 1_432.80 + 220) / 20_000,
        "mpts_p": (3_800 + 220) / 30_000,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_the_indicators_of_a_single_informal_worker():
    row = one("JOR", earn=6_000, empp="inf", nchildren=0, indicators=True)
    assert row[["etr", "metr_p", "ptr_p", "fwd_p", "cof_p"]].tolist() == pytest.approx(
        [0, 0, 0.08, 0.075, 0.075]
    )
    assert row[["mpts_p", "cjs_p", "metr_s", "cof_s"]].isna().all()


def test_formalisation_holds_gross_income_through_leave():
    row = one("VNM", gender="F", earn=120e6, nchildren=1, ach1=0, indicators=True)
    assert row["cof_p"] == pytest.approx((6.3 - 62.98) / 60)


def test_kakwani_by_hand(command, tmp_path):
    rows = pd.DataFrame({"iso3": "A", "year": 1, "gross": [100, 300], "it": [0, 60], "ssc": [10, 30]})
    check(progressivity(rows).iloc[0], gini_gross=0.25, kakwani=0.25, kakwani_with_ssc=0.15, gini_ratio=2)
    pd.testing.assert_frame_equal(
        progressivity(rows.assign(weight=[2, 1])), progressivity(rows.iloc[[0, 0, 1]])
    )
    flags = ["--country", "JOR", "--earn", "10000,30000", "--progressivity", tmp_path / "k.csv"]
    assert command("dynsim", "households", *flags, "-o", tmp_path / "h.csv").status == 0
    assert pd.read_csv(tmp_path / "k.csv")["kakwani"][0] == pytest.approx(0.25)


@pytest.mark.parametrize("country", ["GBR", "PHL"])
def test_the_unit_table_is_one_that_calc_agrees_with(country):
    lists = {
        "spouse": "no,yes",
        "emps": "emp,inf,unemp",
        "earnsp": "50AW",
        "nchildren": "0,3",
        "binc": "0,20AW",
    }
    units = hypothetical_households(country, outvars="units", ach1=0, meb=True, rent=5_000, **lists)
    np.testing.assert_allclose(
        calculate(units, system(country))["disposable_income"], units["disposable_income"]
    )


def test_a_folder_a_reform_and_an_earnings_file(tmp_path):
    check(one("UTO", progloc=FORMATS), gross=30_000, it=2_000, fb=1_200)
    check(one(str(FORMATS / "country"), reform={"parameters": {"child_grant": 0}}), fb=0)
    (tmp_path / "wages.csv").write_text("iso3,year,aw,min\nJOR,2022,5000,1000\n")
    check(one("jor", earn="500MIN", binc="AW", earningsfile=tmp_path / "wages.csv"), gross=10_000)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"year": "2021,2022"}, "JOR has rules for 2022, not for 2021. It is left out"),
        ({"country": "GBR", "year": 2022}, "law and prices of 2016"),
        ({"spouse": "yes", "earnsp": "AW"}, "taken as employed"),
        ({"earnsp": "AW"}, "`earnsp` had no effect"),
        ({"spouse": "yes", "earnsp": "AW", "emps": "oow"}, "spouse who is not in work"),
        ({"empp": "unemp", "earn": 0}, "no previous earnings"),
        ({"ach3": 1}, "`ach3` had no effect"),
        ({"pregnant": True}, "no woman"),
        ({"age": 70}, "only for ages 18 to 64"),
        ({"earn": "1AW"}, "minimum contributions exceed"),
    ],
)
def test_doubtful_arguments_get_a_warning(arguments, message):
    with pytest.warns(DataWarning, match=message):
        assert len(hypothetical_households(**{"country": "JOR"} | arguments)) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"country": ""}, "Give a country"),
        ({"country": "JOR,DRC"}, "'DRC' is not a system"),
        ({"year": 2021}, "rules for 2022"),
        ({"nchild": 1}, "Did you mean 'nchildren'"),
        ({"outvars": "extend"}, "Did you mean 'extended'"),
        ({"country": "JOR,COD", "outvars": "units"}, "one country"),
        ({"earn": "1/5000", "earnsp": "1/5000"}, "25,000,000 households; the limit is 10,000,000"),
        ({"progloc": Path(__file__).parent}, "no parameters.toml"),
        ({"country": "UTO", "progloc": FORMATS, "earn": "MIN"}, "has no MIN"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        hypothetical_households(**{"country": "JOR"} | arguments)
