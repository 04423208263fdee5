"""A starting table's sexes and attributes mean what the file says, in whichever form it says it."""

import pandas as pd
import pytest

from dynsim.population.attributes import Attribute
from dynsim.population.draws import Draws
from dynsim.population.survey import Survey
from taxdb.errors import DataWarning, InputError
from taxdb.tables import read_units

SMOKER = Attribute("smoker", 0, labels=("never", "former", "current"), shown="adult")


def survey(tmp_path, attributes=(), labels=None, **columns):
    table = pd.DataFrame({"adults": 1, "age": 40, **columns})
    table.to_stata(tmp_path / "s.dta", write_index=False, value_labels=labels)
    return Survey.of(read_units(tmp_path / "s.dta"), "s.dta", None, 1.0, list(attributes), Draws(0)).columns


@pytest.mark.parametrize(
    ("attribute", "labels", "meant"),
    [
        (SMOKER, {1: "Current", 2: "Never"}, [2, 0]),
        (Attribute("smoker", False, shown="adult"), {1: "Yes", 2: "No"}, [1, 0]),
        (Attribute("smoker", "", shown="adult"), {1: "pipe", 2: "none"}, ["pipe", "none"]),
    ],
)
def test_an_attribute_goes_by_the_files_labels(tmp_path, attribute, labels, meant):
    assert survey(tmp_path, [attribute], {"smoker_1": labels}, smoker_1=[1, 2])["smoker_1"].tolist() == meant


def test_a_label_that_the_scenario_lacks_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"row 2 .*'2', by its value label, is none of: never"):
        survey(tmp_path, [SMOKER], {"smoker_1": {1: "never", 2: "refused"}}, smoker_1=[1, 2])


def test_a_blank_word_is_warned_of(tmp_path):
    with pytest.warns(DataWarning, match="blank, so it is taken as 'town'"):
        survey(tmp_path, [Attribute("place", "town", shown="unit")], place=["city", ""])


def test_a_flag_gives_sex(tmp_path):
    assert survey(tmp_path, female_1=[1, 0])["sex_1"].tolist() == ["female", "male"]
