"""Rent, council tax and region in the Family Resources Survey, which records them by household."""

import numpy as np
import pandas as pd

from taxdb.sources.frs_files import SurveyFile
from taxdb.support.arrays import Flags, Floats, Ints
from taxdb.tables import refuse_rows, warn_rows
from taxdb.tables.columns import Units
from taxdb.tables.options import PERIODS_IN_YEAR

WEEKS = PERIODS_IN_YEAR["week"]
SCOTLAND = 12
NORTHERN_IRELAND = 13
REGIONS = {1: "north_east", 2: "north_west", 4: "yorkshire", 5: "east_midlands", 6: "west_midlands"}
REGIONS |= {7: "east", 8: "london", 9: "south_east", 10: "south_west", 11: "wales"}
REGIONS |= {SCOTLAND: "scotland", NORTHERN_IRELAND: "northern_ireland"}
RENTING = (1, 2, 3, 4)
"""Values of `ptentyp2`, and of `tentyp2`, which differs only among owners."""
NOT_VALUED = 10
"""The `ctband` of a household that gets no bill of its own."""
WATER_SHARE_WITH_SUPPORT = 0.65
"""Scotland takes up to 35% off the water charges of those who get council tax support."""


def housing(homes: SurveyFile, adults: SurveyFile, home: Ints, adults_unit: Ints) -> Units:
    """Each unit's columns. `home` is its row of `homes`, and the costs go to the householder's unit."""
    region = homes.needed("gvtregno", 1, NORTHERN_IRELAND)
    refuse_rows(homes.frame, ~np.isin(region, list(REGIONS)), "gvtregno", "{value} is no region's code.")
    heads = np.bincount(adults_unit, adults.codes("hrpid") == 1, len(home)) > 0
    # Units are in order within a household, so one with no householder falls to its first.
    order = np.lexsort((~heads, home))
    pays = np.zeros(len(home), dtype=bool)
    pays[order[np.unique(home[order], return_index=True)[1]]] = True
    tenure = homes.codes("tentyp2" if homes.has("tentyp2") and not homes.has("ptentyp2") else "ptentyp2")
    renting = np.isin(tenure, RENTING)
    rent = WEEKS * homes.amounts("hhrent")
    remark = "a tenant's rent is missing, and is taken as 0."
    warn_rows(homes.frame, renting & np.isnan(homes.codes("hhrent")) & homes.has("hhrent"), "hhrent", remark)
    alone = np.bincount(home[adults_unit], minlength=len(homes)) == 1
    return {
        "region": pd.Series(region[home]).map(REGIONS).to_numpy(),
        "renter": pays & np.where(np.isnan(tenure), rent > 0, renting)[home],
        "rent": pays * rent[home],
        "council_tax": pays * _council_tax(homes, region, alone)[home],
    }


def _council_tax(homes: SurveyFile, region: Floats, alone: Flags) -> Floats:
    """Each household's yearly bill before council tax support, which the survey has taken off."""
    support = WEEKS * homes.amounts("ctrebamt") if homes.has("ctrebamt") else np.zeros(len(homes))
    bills = homes.codes("ctannual")
    refuse_rows(homes.frame, bills < 0, "ctannual", "{value} is negative. Correct it.")
    if (region == SCOTLAND).any():
        bills = np.maximum(bills - (region == SCOTLAND) * _water_charges(homes, support > 0), 0)
    bills = bills + support
    band = homes.codes("ctband") if homes.has("ctband") else np.zeros(len(homes))
    bills = np.where(np.isnan(bills) & (band == NOT_VALUED), 0.0, bills)
    in_britain = region != NORTHERN_IRELAND
    if not in_britain.all():
        bills = np.where(in_britain, bills, WEEKS * homes.amounts("niratlia", ~in_britain))
    missing = np.isnan(bills)
    remark = "the bill is missing, so it is the mean of households alike in region, band and living alone."
    warn_rows(homes.frame, missing & homes.has("ctannual"), "ctannual", remark)
    known = pd.Series(np.where(in_britain & (band != NOT_VALUED), bills, np.nan))
    for alike in [region, band, alone], [region, band], [band], [region], [in_britain]:
        bills = np.where(np.isnan(bills), known.groupby(alike, dropna=False).transform("mean"), bills)
    return np.nan_to_num(bills)


def _water_charges(homes: SurveyFile, has_support: Flags) -> Floats:
    """Scotland's bill includes water and sewerage. From 2024-25 the columns are new, and before support."""
    charges = np.zeros(len(homes))
    for gross, *paid in ("cwatamt1", "cwatamtd", "cwatamt"), ("csewamt1", "csewamt"):
        present = [name for name in (*paid, gross) if homes.has(name)] or [gross]
        weekly = pd.DataFrame({name: homes.codes(name) for name in present})
        if gross in weekly:
            weekly[gross] *= np.where(has_support, WATER_SHARE_WITH_SUPPORT, 1.0)
        charges += weekly.bfill(axis="columns").iloc[:, 0].fillna(0).to_numpy()
    return WEEKS * charges
