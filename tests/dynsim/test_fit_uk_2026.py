"""The fit of `uk-2026` takes minutes, so only its reading of the official tables is tried here."""

import pytest

from validation.fit_uk_2026.official import Dates, Official
from validation.fit_uk_2026.targets import targets_of


def test_the_dividends_at_each_rate_are_hmrcs_tax_over_that_rate(oracles):
    targets = targets_of(Official(oracles / "uk-2026"), Dates(2026, "2023-24"))
    values = {each.name: each.value for each in targets}
    assert values["Dividends taxed at the basic rate"] == pytest.approx(3210e6 / 0.1075)
    assert values["Dividends taxed at the higher rate"] == pytest.approx(7050e6 / 0.3575)
