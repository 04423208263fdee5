"""A reform's steps after the calculator's last year, and its parameters that do nothing."""

import json
from dataclasses import replace

import numpy as np
import pytest

from dynsim.policy.loading import load_transfers
from dynsim.policy.settings import TransfersSettings
from taxdb.calculators import Calculator
from taxdb.calculators.idle import reform_file
from taxdb.errors import DataWarning
from tests.dynsim.policy.laws import calculator, context


class Flat(Calculator):
    """A tax of 20%, until a reform's `rate` by year says otherwise. It reads no other parameter."""

    name, version, cacheable, years = "flat", "1", False, range(2017, 2021)
    signs = {"income_tax": -1}  # noqa: RUF012

    def stated_parameters(self, reform):
        return json.loads(reform.read_text())

    def reform_years(self, reform):
        return sorted({int(year) for values in self.stated_parameters(reform).values() for year in values})

    def rate(self, reform, year):
        rates = self.stated_parameters(reform).get("rate", {}) if reform else {}
        return [0.2, *(rate for start, rate in rates.items() if int(start) <= year)][-1]

    def calculate(self, units, year, reform):
        tax = self.rate(reform, year) * units.private_income
        return {"disposable_income": units.private_income - tax, "income_tax": tax}


class Carrying(Flat):
    def carried_reform(self, reform, year, deflator):
        return reform_file({"rate": {"2020": self.rate(reform, year)}})


def transfers(model, reform, method, tmp_path, monkeypatch):
    monkeypatch.setattr("dynsim.policy.calculators.load_calculator", lambda name: model)
    settings = TransfersSettings(
        calculator=calculator(tmp_path), reform=reform, method=method, fill_gaps=False
    )
    return load_transfers(settings, replace(context(), end_year=2030))


@pytest.mark.parametrize("method", ["function", pytest.param("smooth", marks=pytest.mark.slow)])
def test_a_late_reform_starts_and_ends_on_its_dates(method, tmp_path, monkeypatch):
    found = transfers(Carrying(), {"rate": {"2023": 0.3, "2026": 0.2}}, method, tmp_path, monkeypatch)
    units = context().cross_section
    kept = [found.assess(units, year)["disposable_income"].sum() for year in (2022, 2023, 2025, 2026, 2029)]
    np.testing.assert_allclose(kept / units["private_income"].sum(), [0.8, 0.7, 0.7, 0.8, 0.8], atol=0.005)
    (note,) = found.record["reform"]["notes"]
    assert "steps in 2023, 2026 are made to that year's law" in note


def test_what_cannot_count_is_named_in_the_answer(tmp_path, monkeypatch):
    reform = {"rate": {"2018": 0.3, "2026": 0.2}, "unread": {"2018": 1}}
    with pytest.warns(DataWarning, match="no effect"):
        late, idle = transfers(Flat(), reform, "function", tmp_path, monkeypatch).record["reform"]["notes"]
    assert "its steps in 2026 have no effect" in late
    assert ": unread has no effect" in idle


def test_a_parameter_is_tried_on_units_in_the_cash_and_at_the_wages_of_its_year(tmp_path, monkeypatch):
    """By 2020 prices have risen by 33% and real wages by 6%. Only the two together pass the lower limit."""
    richest = context().cross_section["private_income"].max()

    class Surtax(Flat):
        cash = True

        def calculate(self, units, year, reform):
            limits = [each["2020"] for each in self.stated_parameters(reform).values()] if reform else []
            tax = 100.0 * sum((units.private_income > limit * richest for limit in limits), 0 * units.age)
            return {"disposable_income": units.private_income - tax, "income_tax": tax}

    reform = {"lower": {"2020": 1.40}, "upper": {"2020": 1.42}}
    with pytest.warns(DataWarning, match="json: upper has no effect"):
        transfers(Surtax(), reform, "function", tmp_path, monkeypatch)
