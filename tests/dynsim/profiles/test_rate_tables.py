"""Tables of rates, as statistical offices and the UN publish them."""

import math

import numpy as np
import pandas as pd
import pytest

from dynsim import InputError
from dynsim.profiles.rate_tables import read_migration, read_mortality, read_pyramid, read_rates


@pytest.fixture
def table(tmp_path):
    def write(*rows):
        (tmp_path / "table.csv").write_text("\n".join(rows), "utf-8")
        return tmp_path / "table.csv"

    return write


def pyramid_rows(last=100):
    labels = [f"{age}-{age + 4}" for age in range(0, last, 5)] + [f"{last}+"]
    return [f"{sex},{label},{people}" for sex, people in (("M", 500), ("F", 1000)) for label in labels]


@pytest.mark.parametrize(
    "ages", [("15", "20"), ("15-19", "20-24"), ("15 \u2013 19", "20+"), ("15 to 19", "20")]
)
def test_births_from_15_in_five_year_groups(table, ages):
    rates = read_rates(table("age,rate", f"{ages[0]},0.02", f"{ages[1]},0.1"), births=True)
    assert rates.at(2030, np.arange(14, 26)).tolist() == [0, *[0.02] * 5, *[0.1] * 5, 0]


def test_labels_give_groups_of_any_width_and_an_open_one_holds_for_life(table):
    rates = read_rates(table("age,rate", "18-24,0.1", "25-64,0.05", "65+,0.01"))
    assert rates.at(2030, np.array([17, 18, 24, 25, 64, 65, 120])).tolist() == [
        0,
        0.1,
        0.1,
        0.05,
        0.05,
        0.01,
        0.01,
    ]


def test_years_between_those_given_are_interpolated(table):
    rates = read_rates(table("year,age,rate", "2030,30,0.2", "2020,30,0.1"))
    assert [float(rates.at(year, 30)) for year in (2000, 2023, 2050)] == pytest.approx([0.1, 0.13, 0.2])


def test_central_rates_give_the_life_tables_people_at_each_age(table):
    """Of those born, exp(-the hazard so far) are alive at the middle of each later age."""
    rates = read_mortality(table("age,mx", "0,0.04", "1,0.002", "5,0.001", "10,0.1"))
    alive = np.cumprod(1 - rates.of_year(2030)[0])
    assert alive[0] == pytest.approx(math.exp(-0.04 - 0.5 * 0.002))
    assert alive[6] == pytest.approx(math.exp(-0.04 - 4 * 0.002 - 2.5 * 0.001))
    assert alive[49] == pytest.approx(math.exp(-0.04 - 4 * 0.002 - 5 * 0.001 - 40.5 * 0.1))


def test_an_abridged_tables_chances_are_for_whole_groups(table):
    rates = read_mortality(table("age,qx", "0,0.01", "1-4,0.04", "5-9,0.5", "10+,1"))
    assert rates.at(2030, np.array([2, 7, 100])) == pytest.approx([1 - 0.96**0.25, *[1 - 0.5**0.2] * 2])


def test_chances_by_single_age_are_used_as_they_stand(table):
    rates = read_mortality(table("age,sex,qx", "0,F,0.1", "0,M,0.2", "1,F,0.3", "1,M,0.4"))
    assert rates.of_year(2030)[:, [0, 1, 90]].tolist() == [[0.2, 0.4, 0.4], [0.1, 0.3, 0.3]]


@pytest.mark.parametrize("last", [65, 85, 100])
def test_a_pyramid_keeps_each_groups_people(table, last):
    people = read_pyramid(table("sex,age,population", *pyramid_rows(last)), 2025)
    assert people[:, :last].tolist() == [[100] * last, [200] * last]
    assert people[:, last:].sum(axis=1) == pytest.approx([500, 1000])
    assert (np.diff(people[0, last:]) < 0).all()


def test_the_uns_own_files_are_read_in_their_units(table):
    places = ["392,JPN,Japan,Medium", "392,JPN,Japan,High", '900,,"World, all",Medium']
    header = "LocID,ISO3_code,Location,Variant,Time,MidPeriod"

    def file(columns, *rows):
        lines = [f"{place},2025,2025.5,{row(n + 1)}" for n, place in enumerate(places) for row in rows]
        return table(f"{header},{columns}", *lines)

    groups = [lambda n, age=age: f"x,{age},{n * 2.5},{n},{n * 3.5}" for age in range(0, 105, 5)]
    people = read_pyramid(file("AgeGrp,AgeGrpStart,PopMale,PopFemale,PopTotal", *groups), 2025, "JPN")
    assert people.sum(axis=1) == pytest.approx([21 * 2500, 21 * 1000])

    sexes = [
        lambda n, sex=sex, mx=mx: f"{sex},0,{n * mx},1,1"
        for sex, mx in (("Male", 2), ("Female", 1), ("Total", 1.5))
    ]
    deaths = read_mortality(file("Sex,AgeGrpStart,mx,lx,Lx", *sexes), 392)
    assert deaths.of_year(2025)[:, 50] == pytest.approx([1 - math.exp(-2), 1 - math.exp(-1)])

    births = file("AgeGrpStart,ASFR,PASFR", lambda n: f"15,{n * 20},20", lambda n: f"20,{n * 80},80")
    assert read_rates(births, "japan", births=True).of_year(2025)[0].sum() == pytest.approx(0.5)
    moves = file("TFR,NetMigrations", lambda n: f"1.2,{n * -140.5}")
    assert read_migration(moves, "Japan") == {2025: -140_500}
    with pytest.raises(InputError, match="several countries"):
        read_migration(moves)
    with pytest.raises(InputError, match="Did you mean 'Japan'"):
        read_migration(moves, "Japn")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (("age,mx", "0,0.1", "1,0.1", "10,0.1"), "age 5 has no row"),
        (("age,mx", "0-9,0.1", "5-14,0.1"), "overlaps"),
        (("age,mx", "0,0.1", "0,0.2"), "repeats"),
        (("age,mx", "0-4,0.1", "05-Sep,0.1"), "05-Sep"),
        (("age,mx", "0,20"), "mx"),
        (("age,sex,mx", "0,male,0.1"), "in one sex group"),
        (("age,region,mx", "0,north,0.1", "0,south,0.1"), "region"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(table, rows, message):
    with pytest.raises(InputError, match=message):
        read_mortality(table(*rows))


def test_the_uns_rates_give_the_uns_deaths_and_births(oracles):
    folder = oracles / "wpp"
    totals = pd.read_csv(folder / "totals.csv.gz").query("country_code == 392").set_index("year")
    people = read_pyramid(folder / "population.csv.gz", 2040, 392)
    deaths = (people * read_mortality(folder / "mortality.csv.gz", 392).of_year(2040)).sum()
    births = people[1] @ read_rates(folder / "fertility.csv.gz", 392, births=True).of_year(2040)[0]
    assert births == pytest.approx(totals.births[2040], rel=0.01)
    assert deaths == pytest.approx(totals.deaths[2040], rel=0.03)


def test_rates_go_in_a_straight_line_between_each_pair_of_years(table):
    rates = read_rates(table("year,age,rate", "2020,18+,0.1", "2030,18+,0.2", "2040,18+,0.6"))
    found = [rates.at(year, np.array([40]))[0] for year in (2025, 2030, 2035, 2050)]
    assert found == pytest.approx([0.15, 0.2, 0.4, 0.6])
