"""The manual's example of a law that the project knows nothing of. `make gettsim` runs it."""

import runpy
from pathlib import Path

import pytest

pytest.importorskip("gettsim")
EXAMPLE = Path(__file__).parents[1] / "examples" / "germany" / "compare.py"


@pytest.mark.slow
def test_databases_give_gettsims_totals_caseloads_and_costing(tmp_path):
    example = runpy.run_path(str(EXAMPLE))
    table, figures, facts = example["compared"](tmp_path)
    example["show"](table, figures, facts)
    large = table[table["caseload"] > 500_000]
    assert {"income_tax", "kinderzuschlag", "wohngeld", "buergergeld"} <= set(large.index)
    assert large["imputed_total"].tolist() == pytest.approx(large["total"].tolist(), rel=0.05)
    assert large["imputed_caseload"].tolist() == pytest.approx(large["caseload"].tolist(), rel=0.05)
    assert figures["with_both"] == figures["truly_with_both"] == 0
    assert figures["imputed_cost"] == pytest.approx(figures["cost"], rel=0.03)
    assert abs(figures["imputed_cost"] - figures["cost"]) < figures["margin"] < 0.1 * figures["cost"]
    # A child's standard needs in Bürgergeld step up at these ages.
    assert {"children under 6", "children under 14"} <= set(facts)
