import pandas as pd
import pytest

from taxdb.errors import InputError
from taxdb.tables import read_units


def stata(tmp_path, column, codes, labels):
    table = pd.DataFrame({"adults": 1, "age": 40, column: codes})
    table.to_stata(tmp_path / "u.dta", write_index=False, value_labels={column: labels})
    return tmp_path / "u.dta"


@pytest.mark.parametrize(
    ("column", "labels", "meant"),
    [
        ("sex_1", {1: "Woman", 2: "Man"}, ["female", "male"]),
        ("female_1", {1: "Male", 2: "Female"}, [0, 1]),
        ("disabled_1", {1: "Yes", 2: "No"}, [1, 0]),
        ("mobility_1", {1: "None", 2: "Lower", 3: "Higher"}, [0, 1]),
        ("region", {1: "North East", 2: "Scotland"}, ["north_east", "scotland"]),
        ("region", {1: "North East", 2: "North West", 3: "Lagos"}, [1, 2]),
        ("filing_status", {1: "Head of household", 2: "Single"}, ["head_of_household", "single"]),
    ],
)
def test_codes_are_read_by_their_labels(tmp_path, column, labels, meant):
    assert read_units(stata(tmp_path, column, [1, 2], labels))[column].tolist() == meant


def test_a_code_whose_label_is_no_answer_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"row 2, column 'carer_1': 0 is none of 1 \(Yes\), 2 \(No\)"):
        read_units(stata(tmp_path, "carer_1", [1, 0], {0: "Refused", 1: "Yes", 2: "No"}))
