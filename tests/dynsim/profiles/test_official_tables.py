"""Made-up tables in the layouts of the Human Mortality Database and the ONS, and open last age groups."""

import numpy as np
import openpyxl
import pytest

from dynsim import InputError
from dynsim.profiles.rate_tables import read_migration, read_mortality, read_pyramid, read_rates
from taxdb.errors import DataWarning

AGES = np.arange(111)


def hazard(age, level=1.0):
    """Kannisto's curve, with about the slope of the UK's."""
    odds = level * 0.05 * np.exp(0.115 * (age - 80))
    return odds / (1 + odds)


def between_counts(age, level=1.0):
    return 1 - np.exp(-(hazard(age, level) + hazard(age + 1, level)) / 2)


def text(tmp_path, *lines):
    (tmp_path / "table.txt").write_text("\n".join(lines))
    return tmp_path / "table.txt"


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.active.title = "Contents"
    book.active.append(["Made-up tables"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "ons.xlsx")
    return tmp_path / "ons.xlsx"


def label(age):
    return "110+" if age == 110 else str(age)


@pytest.mark.parametrize("separator", ["    ", ",", ";"])
def test_a_life_table_with_both_lx_and_big_lx(tmp_path, separator):
    rows = [["Year", "Age", "mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"]]
    for year, level in ("1850-1854", 9), ("2015-2019", 1):
        rows += [[year, label(age), f"{hazard(age, level):.7f}", *"1111111"] for age in AGES]
    lines = ["Nowhere, Life tables (period 1x5), Females\tLast modified: 01 Jan 2023", ""]
    with pytest.warns(DataWarning, match="for females alone"):
        rates = read_mortality(text(tmp_path, *lines, *map(separator.join, rows)))
    assert rates.first_year == 2017
    assert rates.of_year(2030)[:, 90] == pytest.approx([between_counts(90)] * 2, rel=1e-4)


def test_death_rates_with_the_sexes_across_and_gaps_at_the_highest_ages(tmp_path):
    rows = [
        f"  2020  {label(age):>5}  {hazard(age):.7f}  {f'{hazard(age, 2):.7f}' if age < 106 else '.'}  0.1"
        for age in AGES
    ]
    rates = read_mortality(
        text(tmp_path, "Nowhere, Death rates", "", "  Year  Age  Female  Male  Total", *rows)
    )
    for age in 70, 108:
        assert rates.of_year(2020)[:, age] == pytest.approx(
            [between_counts(age, 2), between_counts(age)], rel=1e-3
        )


def test_a_population_whose_borders_changed_and_births_from_12(tmp_path):
    rows = [
        f"  {year}  {label(age)}  {people}.00  {2 * people}.00  {3 * people}.00"
        for year, people in (("1990-", 10), ("1990+", 20))
        for age in AGES
    ]
    people = read_pyramid(text(tmp_path, "Title", "", "  Year  Age  Female  Male  Total", *rows), 1990)
    assert people[:, 30].tolist() == [40, 20]
    rows = ["  2020  12-  0.001", *(f"  2020  {age}  0.04" for age in range(13, 55)), "  2020  55+  0.0"]
    births = read_rates(text(tmp_path, "Title", "  Year  Age  ASFR", *rows), births=True)
    assert births.of_year(2020)[0].sum() == pytest.approx(0.001 + 42 * 0.04)


def test_the_national_life_tables_have_a_sheet_for_each_three_years(tmp_path):
    def sheet(level):
        names = ["age", "mx", "qx", "lx", "dx", "ex"]
        rows = [
            [age, hazard(age, 2 * level), 0, 0, 0, 0, None, age, hazard(age, level), 0, 0, 0, 0]
            for age in range(101)
        ]
        return [
            ["National life tables"],
            [],
            ["Males", *[None] * 6, "Females"],
            [*names, None, *names],
            *rows,
        ]

    rates = read_mortality(workbook(tmp_path, **{"2020-2022": sheet(1), "2017-2019": sheet(1.5)}))
    assert rates.of_year(2018)[:, 80] == pytest.approx([between_counts(80, 3), between_counts(80, 1.5)])
    assert rates.of_year(2021)[:, 105] == pytest.approx([between_counts(105, 2), between_counts(105)])


def test_projected_rates_have_years_across_and_are_per_100_000(tmp_path):
    def sheet(level):
        rows = [[age, 1e5 * hazard(age, level), 0.9e5 * hazard(age, level)] for age in range(101)]
        return [
            ["Deaths per 100,000"],
            [],
            [],
            ["Exact age (years)", "Year 2024", 2025],
            *rows,
            ["Source: ONS"],
        ]

    sheets = {"males period qx": sheet(2), "females period qx": sheet(1), "males cohort qx": sheet(5)}
    rates = read_mortality(workbook(tmp_path, **sheets))
    assert rates.of_year(2025)[:, 60] == pytest.approx([0.9 * hazard(60, 2), 0.9 * hazard(60)])


def test_one_workbook_of_a_projection_gives_all_four_tables(tmp_path):
    sexes, spans = ("Males", "Females"), ["2024 - 2025", "2025 - 2026"]
    ages = [*range(105), "105 - 109", "110 and over"]
    file = workbook(
        tmp_path,
        Population=[["Sex", "Age", 2024, 2025], *([sex, age, 100, 110] for sex in sexes for age in ages)],
        Fertility_assumptions=[["Sex", "Age", *spans], *(["Females", age, 50, 40] for age in range(15, 47))],
        Mortality_assumptions=[
            ["Sex", "Age", *spans],
            *([sex, age, 2000, 1500] for sex in sexes for age in ["Birth", *range(126)]),
        ],
        Total_migration=[
            ["Flow", "Sex", "Age", *spans],
            *([flow, sex, 30, n, n] for flow, n in (("In", 9), ("Net", 4)) for sex in sexes),
        ],
    )
    assert read_pyramid(file, 2025).sum() == pytest.approx(2 * 107 * 110)
    assert read_rates(file, births=True).of_year(2025)[0].sum() == pytest.approx(32 * 0.04)
    assert read_mortality(file).at(2024, 50) == pytest.approx(0.02)
    assert read_migration(file).of_year(2025)[:, 30].tolist() == [4, 4]


def test_a_bad_cell_and_a_wrong_table_are_named(tmp_path):
    file = text(tmp_path, "Title", "  Year  Age  mx  lx", "  2020  0  0.1  1", "  2020  1  O.1  1")
    with pytest.raises(InputError, match=r"table\.txt, row 4, column 'mx': 'O\.1' is not a number"):
        read_mortality(file)
    with pytest.raises(InputError, match="holds mx, and not rate"):
        read_rates(file, births=True)


@pytest.mark.parametrize("last", ["85+,1", "85,1"])
def test_chances_go_on_rising_within_an_open_group(tmp_path, last):
    rows = [f"{age},{1 - np.exp(-hazard(age))}" for age in range(85)]
    rates = read_mortality(text(tmp_path, "age,qx", *rows, last))
    assert rates.at(2020, np.array([85, 100])) == pytest.approx(1 - np.exp(-hazard(np.array([85, 100]))))


def test_an_open_groups_central_rate_keeps_its_life_expectancy(tmp_path):
    rows = [f"{age}-{age + 4},{hazard(age + 2)}" for age in range(0, 80, 5)]
    chances = read_mortality(text(tmp_path, "age,mx", *rows, "80+,0.125")).of_year(2020)[0]
    # Those counted at 80 are 80 and a half, and have about a quarter of a year less to live than at 80.
    assert 0.5 + np.cumprod(1 - chances[80:]).sum() == pytest.approx(1 / 0.125 - 0.25, abs=0.1)
    assert chances[95] > 3 * chances[80]


def test_a_table_with_only_headings_is_refused_and_remarks_are_passed_over(tmp_path):
    with pytest.raises(InputError, match="no rows of values"):
        read_mortality(text(tmp_path, "Age,mx,lx"))
    rows = [f'{age},"11,000","12,000",note {age}' for age in range(0, 90, 5)]
    assert read_pyramid(text(tmp_path, "Age,Male,Female,Remarks", *rows), 2020)[:, 0].tolist() == [2200, 2400]
