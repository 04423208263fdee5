"""A projection and the engine read the same includes, and each takes its own part of them."""

import pytest

from dynsim.policy.reform_files import parts_of, with_reform_parts
from dynsim.rules import load_system
from taxdb import InputError

FILES = {
    "package.toml": 'description = "A package."\ninclude = ["parts/levy.toml", "universal-credit"]',
    "parts/levy.toml": (
        'description = "A levy."\nstart_year = 2020\nbase = "own.toml"\ninclude = ["allowance.toml"]\n'
        '[taxes.levy]\nformula = "100 * adults"'
    ),
    "parts/allowance.toml": "start_year = 2019\n[parameters]\nincome_tax.allowance = 12000",
    "parts/own.toml": "end_year = 2030",
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "parts").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path.resolve()


def test_paths_start_from_the_file_that_states_them(folder):
    parts = parts_of(str(folder / "package.toml"))
    assert parts.supplements == {"levy": {"kind": "tax", "start_year": 2020, "formula": "100 * adults"}}
    assert parts.bases == [str(folder / "parts" / "own.toml")]
    assert parts.description == "A package; A levy."
    assert parts.start_year == 2019
    assert parts.changes_parameters


def test_the_engine_reads_the_same_files_and_the_countrys_own(folder):
    system = load_system("uk-2016", reform=folder / "package.toml")
    names = ["package.toml", "levy.toml", "allowance.toml", "universal-credit.toml"]
    assert [file.name for file in system.reform_files] == names


def test_a_circle_of_includes_is_refused_by_both(folder):
    (folder / "parts" / "allowance.toml").write_text('include = ["../package.toml"]')
    with pytest.raises(InputError, match=r"package\.toml includes itself"):
        parts_of(str(folder / "package.toml"))
    with pytest.raises(InputError, match=r"package\.toml includes itself"):
        load_system("uk-2016", reform=folder / "package.toml")


def test_another_model_is_given_only_its_own_file(folder):
    reform = folder / "parts" / "mixed.toml"
    reform.write_text('include = ["rates.json"]\n[benefits.grant]\nformula = "50"')
    data = with_reform_parts({"transfers": {"calculator": "taxcalc", "reform": str(reform)}})
    assert data["transfers"]["reform"] == str(folder / "parts" / "rates.json")
    assert data["supplements"]["grant"]["kind"] == "benefit"
