import hashlib
import json
import shutil

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import dynsim
import taxdb
from dynsim import InputError
from dynsim.projection.inputs import ScenarioInputs
from dynsim.runs.provenance import changed_inputs
from tests.dynsim.runs.support import ROOT, UNITS, results, small_run

YEARS = [2017, 2018, 2019, 2020, 2021]
FROZEN = ROOT / "tests" / "formats" / "v1"


def test_the_folder_holds_exactly_what_the_model_gave(unbroken):
    model = ScenarioInputs.of(unbroken.scenario).model()
    for year in YEARS:
        model.step()
        for stored, given in (
            (unbroken.units(year), model.latest.units),
            (unbroken.people(year), model.latest.people),
        ):
            assert list(stored) == ["year", *given]
            for name, values in given.items():
                np.testing.assert_array_equal(stored[name].to_numpy(), values)
        assert unbroken.summary.iloc[year - 2017].to_dict() == model.latest.summary


@pytest.mark.parametrize("table", ["units", "people"])
def test_pandas_opens_a_table_with_its_years(unbroken, table):
    frame = pd.read_parquet(unbroken.path / table)
    assert frame["year"].dtype == np.int64
    assert sorted(set(frame["year"])) == YEARS
    pd.testing.assert_frame_equal(frame, getattr(unbroken, table)())
    assert len({pq.read_schema(file) for file in (unbroken.path / table).iterdir()}) == 1


def test_a_year_is_a_unit_table_that_can_start_another_run(unbroken, tmp_path):
    file = unbroken.path / "units" / "2020.parquet"
    assert len(taxdb.read_units(file)) == len(unbroken.units(2020))
    later = small_run(tmp_path, {"population.file": file, "start_year": 2020})
    assert later.years == (2020, 2021)


def test_every_column_is_documented(unbroken):
    page = (ROOT / "docs" / "formats.md").read_text("utf-8")
    names = {*unbroken.units(), *unbroken.people(), *unbroken.summary, *unbroken.manifest} - set(
        unbroken.signs
    )
    numbered = {f"child_age_{k}" for k in range(2, 10)}
    assert [name for name in sorted(names - numbered) if f"`{name}`" not in page] == []


def test_a_users_table_is_hashed_and_its_ids_are_kept(tmp_path):
    file = tmp_path / "units.csv"
    file.write_text(UNITS)
    run = small_run(tmp_path / "out", {"population.file": file})
    assert (
        run.manifest["inputs"]["population.file"]["sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()
    )
    linked = pd.read_csv(run.path / "unit_ids.csv").merge(run.units(2017, ["unit_id", "age"]))
    assert dict(zip(linked["source_unit_id"], linked["age"], strict=True)) == {
        f"h{n}": 25 + n % 40 for n in range(120)
    }
    assert changed_inputs(run.manifest) == []
    file.write_text(UNITS + "x,5e5,1,40,0\n")
    assert changed_inputs(run.manifest) == [file.resolve()]


def schedule(unbroken, folder, settings=""):
    """Two databases, one with numbers for ids and one with text."""
    donors = unbroken.units(2017).drop(columns="year")
    donors.to_parquet(folder / "a.parquet")
    donors.assign(unit_id="d" + donors["unit_id"].astype(str)).to_parquet(folder / "b.parquet")
    entries = (
        '[[databases]]\nyear = 2017\nfile = "a.parquet"\n[[databases]]\nyear = 2020\nfile = "b.parquet"\n'
    )
    (folder / "schedule.toml").write_text(f'interpolation = "step"\n{settings}\n{entries}')
    return {"transfers.method": "paper", "transfers.schedule": folder / "schedule.toml"}


def test_a_schedules_databases_are_hashed_and_share_one_schema(unbroken, tmp_path):
    run = small_run(tmp_path / "out", schedule(unbroken, tmp_path))
    digest = hashlib.sha256((tmp_path / "b.parquet").read_bytes()).hexdigest()
    assert run.manifest["inputs"]["transfers.schedule.2020"]["sha256"] == digest
    units = pd.read_parquet(run.path / "units")
    assert (units["donor_id"].str.startswith("d") == (units["year"] >= 2020)).all()


def test_a_year_missing_from_the_index_is_refused_before_the_first_year(unbroken, tmp_path):
    overrides = schedule(unbroken, tmp_path, "index = {2017 = 1.0, 2020 = 1.1}")
    with pytest.raises(InputError, match="Add 2021"):
        small_run(tmp_path / "out", overrides)
    assert not (tmp_path / "out").exists()


def test_a_stored_scenario_repeats_its_run(unbroken, tmp_path):
    dynsim.run(unbroken.scenario, tmp_path, report=False)
    assert results(tmp_path) == results(unbroken.path)


def test_the_reader_names_what_is_wrong(unbroken, tmp_path):
    with pytest.raises(InputError, match=r"no year 2030\. It has 2017 to 2021"):
        unbroken.units(2030)
    with pytest.raises(InputError, match="Did you mean 'net_tax'"):
        unbroken.units(2017, ["age", "nettax"])
    with pytest.raises(InputError, match="not a run folder"):
        dynsim.open_run(tmp_path)
    copy = shutil.copytree(unbroken.path, tmp_path / "copy")
    file = copy / "people" / "2019.parquet"
    damaged = bytearray(file.read_bytes())
    ids = pq.read_metadata(file).row_group(0).column(1)
    damaged[ids.data_page_offset + ids.total_compressed_size - 20] ^= 1
    file.write_bytes(damaged)
    with pytest.raises(InputError, match=r"2019\.parquet is damaged"):
        dynsim.open_run(copy).people()
    file.unlink()
    with pytest.raises(InputError, match=r"2019\.parquet is missing"):
        dynsim.open_run(copy)


def test_a_run_of_another_release_keeps_its_own_settings(unbroken, tmp_path):
    copy = shutil.copytree(unbroken.path, tmp_path / "copy")
    manifest = json.loads((copy / "manifest.json").read_text())
    economy = manifest["scenario"]["economy"]
    del economy["subsistence"]
    economy |= {"male_wage": 11.5, "a_key_of_another_release": 1}
    (copy / "manifest.json").write_text(json.dumps(manifest))
    assert dynsim.open_run(copy).scenario.economy.male_wage == 11.5

    (copy / "manifest.json").write_text(json.dumps(manifest | {"format_version": 2}))
    with pytest.raises(InputError, match="format_version 2 is newer"):
        dynsim.open_run(copy)


def test_the_frozen_study_and_its_run_still_open():
    study = dynsim.open_study(FROZEN / "study")
    assert (study.variants, study.seeds) == ({1: {"economy.wage_growth": 0.02}}, (7,))
    run = study.runs()[7]
    assert (run.years, run.scenario.economy.wage_growth, run.signs["income_tax"]) == ((2017,), 0.02, -1)
    units = run.units(2017)
    assert (units["weight"] * units["net_tax"]).sum() == pytest.approx(run.summary["net_tax"][0])
    assert run.people()["weight"].sum() == pytest.approx(study.summary["population"][0])
