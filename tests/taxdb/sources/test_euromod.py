import io
import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from taxdb.errors import DataWarning, InputError
from taxdb.schedule import Schedule
from taxdb.sources import convert_policy_schedule, from_euromod
from taxdb.sources.makers import maker_of

# A couple with a child, a student of 18 who has a job, and a daughter of 17 who has a baby; a pensioner.
PEOPLE = pd.read_csv(
    io.StringIO("""\
idhh,idperson,idpartner,idmother,idfather,dag,dec,dms,dwt,lhw,yem,yse,xhcrt,amrtn,ils_origy,ils_dispy,head
1,101,102,0,0,45,0,2,900,40,2000.5,0,500,3,2100.5,1700,102
1,102,101,0,0,44,0,2,900,20,0,800,0,3,800,750,102
1,103,0,102,101,4,0,1,900,0,0,0,0,3,0,0,102
1,104,0,0,101,18,4,1,900,8,100,0,0,3,100,100,102
1,105,0,102,101,17,4,1,900,0,0,0,0,3,0,300,105
1,106,0,105,0,0,0,1,900,0,0,0,0,3,0,0,105
2,201,0,0,0,80,0,5,700,0,0,0,0,2,0,650,201
""")
)


@pytest.fixture
def save(tmp_path):
    def write(people, name="uk_2024_std.txt"):
        people.rename(columns=lambda n: n.upper() + " ").to_csv(
            tmp_path / name, sep="\t", decimal=",", index=False
        )
        return tmp_path / name

    return write


@pytest.mark.filterwarnings("error::taxdb.errors.DataWarning")
def test_units_from_links_against_a_hand_calculation(save):
    expected = {
        "unit_id": [101, 105, 201],
        "weight": [900, 900, 700],
        "adults": [2, 1, 1],
        "married": [1, 0, 0],
        "members": [4, 2, 1],
        "children_under_5": [1, 1, 0],
        "children_5_plus": [1, 0, 0],
        "hours_2": [20, 0, 0],
        "earnings_1": [24006, 0, 0],
        "earnings_2": [9600, 0, 0],
        "self_employed_2": [1, 0, 0],
        "other_income": [2400, 0, 0],
        "rent": [6000, 0, 0],
        "renter": [1, 0, 0],
        "disposable_income": [30600, 3600, 7800],
        "net_tax": [5406, -3600, -7800],
    }
    assert from_euromod(save(PEOPLE))[list(expected)].to_dict("list") == expected


def test_the_order_of_rows_does_not_matter(save):
    pd.testing.assert_frame_equal(from_euromod(save(PEOPLE[::-1])), from_euromod(save(PEOPLE)))


@pytest.mark.parametrize("dropped", [[], ["idpartner", "idmother", "idfather"]])
def test_a_key_column_names_the_reference_person(save, dropped):
    units = from_euromod(save(PEOPLE.rename(columns={"head": "tu_bu_uk_HeadID"}).drop(columns=dropped)))
    assert units.unit_id.tolist() == [102, 105, 201]
    assert units.loc[0, ["age", "age_2", "child_age_1", "child_age_2"]].tolist() == [44, 45, 4, 18]


def test_a_link_to_nobody_is_reported(save):
    with pytest.warns(DataWarning, match=r"row 2, column 'idpartner': 102 is nobody"):
        assert (
            from_euromod(save(PEOPLE.drop(index=1).assign(idmother=0, idfather=0, dag=30))).members.sum() == 6
        )


def test_a_word_among_the_ids_is_refused(save):
    with pytest.raises(InputError, match="row 3, column 'idhh': 'ditto' is not a number"):
        from_euromod(save(PEOPLE.assign(idhh=[1, "ditto", 1, 1, 1, 1, 2])))


def test_a_file_without_units_or_links_is_refused(save):
    with pytest.raises(InputError, match="`unit`"):
        from_euromod(save(PEOPLE.drop(columns="idpartner")))


@pytest.mark.filterwarnings("ignore::taxdb.errors.DataWarning")
@given(
    rows=st.lists(
        st.tuples(st.integers(1, 2), *[st.integers(0, 8)] * 3, st.integers(0, 40), st.integers(-50, 900)),
        min_size=1,
        max_size=8,
    ),
    unit=st.sampled_from(["links", "idhh", "idmother"]),
)
def test_nobody_and_no_money_is_lost_however_tangled_the_links(tmp_path_factory, rows, unit):
    people = pd.DataFrame(rows, columns=["idhh", "idpartner", "idmother", "idfather", "dag", "yem"])
    people = people.assign(idperson=people.index + 1, ils_origy=people.yem + 5, ils_dispy=people.dag)
    path = tmp_path_factory.getbasetemp() / "tangled.parquet"
    people.to_parquet(path)
    units = from_euromod(path, unit=unit)
    assert units.members.sum() == len(people)
    assert units.disposable_income.sum() == 12 * people.ils_dispy.sum()
    assert (units.earnings_1 + units.earnings_2 + units.other_income).sum() == 12 * people.ils_origy.sum()
    if unit == "links":
        assert (units.adults + units.children_under_5 + units.children_5_plus).sum() == len(people)


@pytest.mark.parametrize(
    ("year", "people", "total"), [(2021, 3507, 19_477_841.88), (2022, 3511, 20_864_088.36)]
)
def test_brazilian_files_keep_their_totals_and_serve_as_donors(
    oracles, command, tmp_path, year, people, total
):
    donors, imputed = tmp_path / "donors.csv", tmp_path / "imputed.csv"
    with pytest.warns(DataWarning) as caught:
        from_euromod(oracles / "euromod" / f"br_{year}_std.txt").to_csv(donors, index=False)
    assert any("ils_dispy is used" in str(each.message) for each in caught)
    units = pd.read_csv(donors)
    assert units.disposable_income.sum() == pytest.approx(total, abs=0.005)
    assert (units.adults + units.children_under_5 + units.children_5_plus).sum() == people
    assert command("taxdb", "impute", donors, donors, "-o", imputed, "--method", "paper").status == 0
    assert pd.read_csv(imputed).disposable_income.sum() == pytest.approx(total, rel=0.02)


def test_a_household_file_keeps_its_total_and_says_what_it_lacks(oracles):
    path = oracles / "euromod" / "br_2022_std_hh.txt"
    with pytest.warns(DataWarning, match="household file|ils_dispy is used"):
        units = from_euromod(path)
    expected = 12 * pd.read_csv(path, sep="\t", decimal=",").ils_dispy.sum()
    assert units.disposable_income.sum() == pytest.approx(expected)


def test_a_policy_schedule_becomes_a_schedule(save, command, tmp_path):
    save(PEOPLE, "a.txt")
    save(PEOPLE.assign(ils_dispy=2 * PEOPLE.ils_dispy), "b.txt")
    rows = {"Filename": ["b.txt", "a.txt", "c.txt"], "Policy_Start_Year": [2025, 2020, np.nan]}
    pd.DataFrame(rows).assign(Policy_System_Year=2020).to_excel(tmp_path / "policies.xlsx", index=False)
    arguments = ("taxdb", "import", "euromod", tmp_path / "policies.xlsx", "--index", 0, "-o")
    assert "left out" in command(*arguments, tmp_path / "out" / "s.toml").err
    schedule = Schedule.from_file(tmp_path / "out" / "s.toml", method="paper")
    pensioner = from_euromod(tmp_path / "a.txt")[2:]
    found = [schedule.impute(pensioner, year).disposable_income.item() for year in (2024, 2025)]
    assert found == pytest.approx([7800, 15600])

    save(PEOPLE.drop(columns="dag"), "b.txt")
    assert command(*arguments, tmp_path / "failed" / "s.toml").status == 2
    assert not list(tmp_path.glob("failed/*"))


# A UKMOD couple with a child; a disabled pensioner in Scotland.
UKMOD = pd.read_csv(
    io.StringIO("""\
idhh,idperson,idpartner,dag,dgn,drgn1,lhw,yem,afc,tmu,xhcrt,bdioa,tpcee_s,ils_origy,ils_pen,ils_benmt,ils_ben,ils_tax,ils_sicdy,ils_dispy,tu_bu_uk_HeadID
1,101,102,45,0,8,40,3000,20000,120,-1,0,150,3000,0,0,90,490,360,2240,101
1,102,101,44,1,8,-1,-1,-1,-1,-1,0,0,0,0,0,0,0,0,0,101
1,103,-1,9,1,8,-1,-1,-1,-1,-1,0,0,0,25,0,25,0,0,25,101
2,201,-1,80,0,12,-1,-1,500,100,300,250,0,0,700,200,1150,100,0,1050,201
""")
)


@pytest.mark.filterwarnings("error::taxdb.errors.DataWarning")
def test_ukmods_conventions_against_a_hand_calculation(save):
    expected = {
        "hours_1": [40, 0],
        "earnings_2": [0, 0],
        "other_income": [0, 0],
        "rent": [0, 3600],
        "savings": [20000, 500],
        "pension_contributions": [1800, 0],
        "disposable_income": [12 * (2240 + 25 + 150), 12600],
        "income_tax": [4440, 0],
        "council_tax": [1440, 1200],
        "social_contributions": [2520, 0],
        "state_pension": [0, 8400],
        "means_tested_benefits": [0, 2400],
        "other_benefits": [1380, 3000],
        "sex_1": ["female", "female"],
        "disabled_1": [0, 1],
        "region": ["london", "scotland"],
    }
    units = from_euromod(save(UKMOD))
    assert units[list(expected)].to_dict("list") == expected
    assert units.sex_2.isna().tolist() == [False, True]
    parts = maker_of(units.columns).parts
    assert sum(sign * units[name] for name, sign in parts.items()).tolist() == (-units.net_tax).tolist()


def test_ids_stored_as_doubles_make_the_same_units(save, tmp_path):
    people = UKMOD.assign(tu_bu_uk_HeadID=[102, 102, 102, 201])
    people.astype(float).to_stata(tmp_path / "uk.dta", write_index=False)
    assert from_euromod(tmp_path / "uk.dta").unit_id.tolist() == [102, 201]


@pytest.mark.filterwarnings("error::taxdb.errors.DataWarning")
@pytest.mark.parametrize("partners", [[102, 101, 0], [0, 0]])
def test_a_child_who_earns_most_is_not_the_reference_person(save, partners):
    people = pd.DataFrame({"idperson": [101, 102, 103], "dag": [45, 44, 17], "ils_origy": [0, 0, 90]})
    people = people.tail(len(partners)).assign(idhh=1, idpartner=partners, ils_dispy=9, tu_bu_uk_headid=103)
    unit = from_euromod(save(people)).iloc[0]
    assert (unit.adults, unit.child_age_1, unit.other_income) == (len(partners) - 1, 17, 1080)


@pytest.mark.parametrize(("stage", "units"), [(4, 3), (6, 4), (-1, 4)])
def test_only_a_student_at_school_is_a_dependant(save, stage, units):
    assert len(from_euromod(save(PEOPLE.assign(dec=[0, 0, 0, stage, 4, 0, 0])))) == units


def test_top_coded_ages_and_hidden_pension_contributions_are_named(save):
    people = pd.DataFrame({"idhh": range(40), "dag": [80] * 36 + [79] * 4, "ils_sicee": 9, "tscee_s": 5})
    with pytest.warns(DataWarning) as caught:
        from_euromod(save(people.assign(idperson=1, idpartner=0, ils_origy=0, ils_dispy=0)))
    assert ["tpcee_s" in str(caught[0].message), "top-coded at 80" in str(caught[1].message)] == [True, True]


def test_an_imported_schedule_knows_its_money_and_parts(save, tmp_path):
    save(UKMOD, "uk_2023_std.txt")
    (tmp_path / "p.csv").write_text("Filename,Policy_Start_Year,Policy_System_Year\nuk_2023_std.txt,2024,\n")
    with pytest.warns(DataWarning, match="the year in its name"):
        convert_policy_schedule(tmp_path / "p.csv", tmp_path / "s.toml", index=0.02)
    file = tomllib.loads((tmp_path / "s.toml").read_text())
    assert (file["prices"], file["currency"], file["databases"][0]["price_year"]) == ("cash", "GBP", 2023)
    assert (file["parts"]["income_tax"], file["parts"]["state_pension"]) == (-1, 1)


def test_an_export_names_the_row_of_an_unknown_region(command, tmp_path):
    (tmp_path / "u.csv").write_text("adults,age,earnings_1,region\n1,30,0,wales\n1,40,0,mars\n")
    outcome = command("taxdb", "export", "euromod", tmp_path / "u.csv", "-o", tmp_path / "p.txt")
    assert "u.csv, row 3" in outcome.err


@pytest.mark.filterwarnings("error::taxdb.errors.DataWarning")
def test_exported_units_come_back_as_they_went(command, tmp_path):
    rng, size = np.random.default_rng(0), 60
    couple, children = rng.integers(0, 2, size), rng.integers(0, 3, size)
    units = pd.DataFrame({"unit_id": 500 + np.arange(size), "adults": 1 + couple, "married": couple})
    units["age"], units["age_2"] = rng.integers(40, 74, size), np.where(couple, 50, np.nan)
    units["child_age_1"], units["child_age_2"] = (
        np.where(children, 3, np.nan),
        np.where(children > 1, 19, np.nan),
    )
    for name in "earnings", "pension_income", "state_pension", "hours", "disabled", "carer", "self_employed":
        most = {"earnings": 9e4, "pension_income": 9e3, "state_pension": 9e3, "hours": 50}.get(name, 2)
        units[f"{name}_1"], units[f"{name}_2"] = rng.integers(0, most, (2, size)) * [couple >= 0, couple]
    costs = ["rent", "childcare", "council_tax", "pension_contributions"]
    units[["weight", "investment_income", "other_income", "savings", *costs]] = rng.integers(
        1, 900, (size, 8)
    )
    units["sex_1"], units["region"] = (
        rng.choice(["male", "female"], size),
        rng.choice(["wales", "england"], size),
    )
    units.to_csv(tmp_path / "units.csv", index=False)
    assert (
        command(
            "taxdb", "export", "euromod", "--year", 2026, tmp_path / "units.csv", "-o", tmp_path / "in.txt"
        ).status
        == 0
    )

    people = pd.read_csv(tmp_path / "in.txt", sep="\t")
    market = people[["yem", "yse", "ypp", "yiy", "yot"]].sum(axis=1)
    people.assign(ils_origy=market, ils_pen=people.boact00, ils_dispy=market).to_csv(tmp_path / "out.txt")
    back = from_euromod(tmp_path / "out.txt", keep=["idorighh"])
    back = back.assign(unit_id=back.idorighh)[units.columns]
    pd.testing.assert_frame_equal(back, units, check_dtype=False, atol=0.01)
