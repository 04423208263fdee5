"""The part of a run's report that says how well its reference databases served it."""

import pandas as pd

from dynsim.analysis.years import circumstances
from dynsim.policy.checks import LEVEL, TOTALS
from dynsim.policy.transfers import Imputed
from dynsim.report.charts import bars, lines
from dynsim.report.page import Page
from dynsim.report.wording import amount, formatted, label, listing, where
from dynsim.scenario import Scenario
from taxdb.errors import without_warnings
from taxdb.support.arrays import Columns

MOST_DIAGNOSED = 25_000
ROWS = 8
_FORMATS = {
    **dict.fromkeys(("donors", "recipients", "times_its_weight"), ",.0f"),
    **dict.fromkeys(("median_income_gap", "gap_95th", "largest_gap"), ",.0f"),
    **dict.fromkeys(("donors_from", "donors_to", "these_from", "these_to"), ",.0f"),
    "share": ".2%",
}


class DonorUse:
    """The matches that the run itself recorded, year by year."""

    COLUMNS = ("weight", "match_level", "donor_id")

    def __init__(self) -> None:
        self._levels: dict[int, pd.Series] = {}
        self._use: list[tuple[int, int, float]] = []

    def add(self, year: int, units: Columns) -> None:
        """Add the next year."""
        share = pd.Series(units["weight"] / units["weight"].sum())
        self._levels[year] = share.groupby(units["match_level"]).sum()
        by_donor = share.groupby(units["donor_id"]).sum()
        self._use.append((year, len(by_donor), 1 / (by_donor**2).sum()))

    def levels(self) -> pd.DataFrame:
        """The share of units that were matched at each level, by year."""
        table = pd.DataFrame(self._levels).sort_index().T.fillna(0.0)
        return table.add_prefix("level_").rename_axis("year").reset_index()

    def donors(self) -> pd.DataFrame:
        """How many donors were used in each year, and their effective number."""
        return pd.DataFrame(self._use, columns=["year", "donors_named", "effective_number"])


def add_matching(
    page: Page, imputed: Imputed, use: DonorUse, last_units: Columns, scenario: Scenario, money: str
) -> None:
    """Add the section on the reference databases to a run's report."""
    schedule = imputed.schedule
    page.section("The reference databases")
    page.text(
        f"Taxes and benefits come from the databases for {listing(schedule.years)}. Level 1 is "
        "the closest match; at a higher level, some characteristics were ignored in order to find a donor."
    )
    _add_facts(page, imputed)
    _add_checks(page, imputed, money)
    levels = use.levels()
    coarser = [name for name in levels if name not in ("year", "level_1")]
    chart = bars(levels, "year", coarser or None, "% of units", stacked=True)
    page.chart("match_levels", "Matches beyond level 1" if coarser else "Matches at level 1", chart)
    note = "The effective number, 1 over the sum of squared shares, falls as a few donors serve more units."
    page.chart(
        "donors_used", "Donors in use", lines(use.donors(), "year", None, "Donors", zero=True), note=note
    )

    year = scenario.end_year
    units = pd.DataFrame(circumstances(last_units, imputed.signs))
    if len(units) > MOST_DIAGNOSED:
        units = units.sample(MOST_DIAGNOSED, random_state=0)
    with without_warnings():  # The tables below say the same.
        diagnosis = schedule.diagnose(units, year, folds=0)
    page.text(
        f"The tables set {len(units):,} units of {year}, the last year, against the nearest database. "
        "Money is per year, deflated as the donors' is."
    )
    summary = diagnosis.summary()
    forms = {"count": ",.0f", "share": ".1%", "ratio": ".4f"}
    values = [
        amount(row.value, money) if row.unit == "money" else formatted(row.value, forms[row.unit])
        for row in summary.itertuples()
    ]
    cells = summary[["measure"]].assign(value=values)
    page.table("diagnosis", "In brief", summary, {"value": ""}, cells=cells, wide=False)
    tables = {
        "income_gaps": ("Gaps to the donor's income", diagnosis.levels),
        "overused_donors": ("Donors used far more than their weight", diagnosis.overused),
        "outside_range": ("Units beyond the range of all donors", diagnosis.outside),
        "thin_strata": ("Empty and thin strata that units needed", diagnosis.thin_strata),
    }
    for name, (title, table) in tables.items():
        cells = table.head(ROWS).apply(lambda c: c.map(label) if c.name in ("group", "column") else c)
        note = f"The first {ROWS} of {len(table):,}; the CSV has them all." if len(table) > ROWS else ""
        page.table(name, title, table, _FORMATS, cells=cells, note=note, wide=name != "income_gaps")


def _add_facts(page: Page, imputed: Imputed) -> None:
    """What the law was found to turn on: by asking its calculator, or else in the donors' errors."""
    found = {"The baseline": imputed.record.get("facts"), "The reform": imputed.record.get("reform_facts")}
    rows = [(law, fact, moved) for law, facts in found.items() for fact, moved in (facts or {}).items()]
    named = {fact for _, fact, _ in rows}
    rows += [("The databases", fact, []) for fact in imputed.schedule.facts if fact not in named]
    usual = "Units are matched on their incomes, costs, savings, hours, ages and family"
    if not rows:
        page.text(f"{usual}.")
        return
    page.text(f"{usual}, and on these facts, which were found to move their taxes or benefits.")
    table = pd.DataFrame(
        [(law, fact, ", ".join(map(label, moved))) for law, fact, moved in rows],
        columns=["law", "fact", "moves"],
    )
    page.table("facts", "What the law turns on", table, {})


def _add_checks(page: Page, imputed: Imputed, money: str) -> None:
    """The checks that were made before the run, on units that no fit had seen."""
    checks = where(imputed.checks, of=LEVEL)
    income = where(checks, programme="disposable_income")
    errors = {"mean_absolute_error": "Mean absolute error", "mean_error": "Mean error"}
    chart = lines(income, "year", errors, f"{money} a year for each unit", zero=True)
    page.chart("errors", "Error in disposable income, on held-out units", chart)
    first = checks[(checks["year"] == checks["year"].min()) & (checks["true_mean"].abs() >= 0.5)]
    for year in first["year"].head(1):
        cells = first[["programme", "true_mean", *errors]].assign(programme=first["programme"].map(label))
        formats = {"true_mean": ",.0f", "mean_absolute_error": ",.1f", "mean_error": "+,.1f"}
        if first["true_caseload"].notna().any():
            caseloads = first["true_caseload"].where(~first["programme"].isin(TOTALS))
            cells = cells.assign(share_of_units=caseloads, caseload_error=first["caseload_error"] / caseloads)
            formats |= {"share_of_units": ".1%", "caseload_error": "+.1%"}
        title = f"By programme in {year}, {money} a year for each unit"
        page.table("errors_by_programme", title, first, formats, cells=cells)
