"""A dotted key into a curve moves one point on every route, and a whole table replaces the curve."""

import pytest

from dynsim import load_scenario
from dynsim.runs.design import Design

USUAL = load_scenario("base-function").health.disabled_share
MOVED = dict(sorted((USUAL | {"75": 0.5}).items(), key=lambda point: int(point[0])))


@pytest.mark.parametrize(
    ("text", "overrides", "curve"),
    [
        ("health.disabled_share.75 = 0.5", {}, MOVED),
        ('[health]\ndisabled_share."75" = 0.5', {}, MOVED),
        ("health = { disabled_share.75 = 0.5 }", {}, MOVED),
        ("seed = 1", {"health.disabled_share.75": 0.5}, MOVED),
        ("health.disabled_share = { 75 = 0.5 }", {}, {"75": 0.5}),
        ("[health.disabled_share]\n75 = 0.5", {}, {"75": 0.5}),
        ("seed = 1", {"health.disabled_share": {"75": 0.5}}, {"75": 0.5}),
        ("health.disabled_share = { 75 = 0.5 }", {"health.disabled_share.9": 0.1}, {"9": 0.1, "75": 0.5}),
        ("name = 'a.1 = b'\nhealth.disabled_share.75 = 0.5", {}, MOVED),
    ],
)
def test_in_a_scenario(tmp_path, text, overrides, curve):
    (tmp_path / "s.toml").write_text(text)
    found = load_scenario(tmp_path / "s.toml", overrides=overrides).health.disabled_share
    assert list(found.items()) == list(curve.items())


def test_in_a_profile(tmp_path):
    (tmp_path / "fitted.json").write_text(
        '{"demography": {"mortality": "a", "fertility": "a", "migration": "a"}}'
    )
    (tmp_path / "a").touch()
    economy = "currency = 'GBP', price_year = 2020, inflation = 0.02, wage_growth = 0.01, male_wage = 20"
    lines = ["extends = 'uk'", "health.disabled_share.75 = 0.5", f"economy = {{ {economy} }}"]
    (tmp_path / "profile.toml").write_text("\n".join([*lines, "transfers.calculator = 'none'"]))
    assert load_scenario("base-function", overrides={"profile": tmp_path}).health.disabled_share == MOVED


def test_in_a_sweep(tmp_path):
    (tmp_path / "s.toml").write_text('[sweep]\n"health.disabled_share.75" = [0.5, 0.6]')
    assert Design.of(tmp_path / "s.toml", {}, None).variants[0].scenario.health.disabled_share == MOVED
