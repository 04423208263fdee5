import numpy as np

from taxdb.support.fingerprints import fingerprint, source_fingerprint


def test_a_change_in_the_middle_of_a_long_nested_array_shows():
    values = np.zeros(10_000)
    changed = values.copy()
    changed[5_000] = 1e-12
    assert repr(values) == repr(changed)
    assert fingerprint({"rent": [values]}) != fingerprint({"rent": [changed]})


def test_equal_content_in_other_objects_has_the_same_fingerprint():
    def content():
        regions = np.array(["-".join("ab"), None], dtype=object)
        return {"region": regions, "age": np.arange(6.0)[::2], "year": 2026}

    assert fingerprint(content()) == fingerprint(content())
    assert fingerprint(np.arange(6.0)[::2]) == fingerprint(np.array([0.0, 2.0, 4.0]))


def test_content_that_only_reads_alike_has_different_fingerprints():
    alike = [("ab", "c"), ("a", "bc"), (b"ab", b"c"), (b"a", b"bc"), (["ab"], "c"), ({"ab": "c"},)]
    alike += [(np.zeros(2),), (np.zeros(2, np.int64),), (np.zeros((2, 1)),), (1,), ("1",)]
    assert len({fingerprint(*each) for each in alike}) == len(alike)


def test_a_folders_fingerprint_follows_its_python_files_alone(tmp_path):
    for name, code, notes in (("first", "a = 1", "x"), ("same", "a = 1", "y"), ("edited", "a = 2", "x")):
        (tmp_path / name / "inner").mkdir(parents=True)
        (tmp_path / name / "inner" / "law.py").write_text(code)
        (tmp_path / name / "notes.txt").write_text(notes)
    assert source_fingerprint(tmp_path / "first") == source_fingerprint(tmp_path / "same")
    assert source_fingerprint(tmp_path / "first") != source_fingerprint(tmp_path / "edited")
