"""The settings that the official tables give directly."""

import numpy as np

from dynsim.profiles.ages import AGES, curve
from validation import fitting
from validation.fit_uk_2026.demography import PROJECTION

NATIONS = {
    "london": "London",
    "wales": "Wales",
    "scotland": "Scotland",
    "northern_ireland": "Northern Ireland",
}
OUTSIDE_LONDON = (
    *("North East", "North West", "Yorkshire and the Humber", "East Midlands", "West Midlands"),
    *("East", "South East", "South West"),
)


def regions(official, dates):
    shares = official.population_shares()
    rents = _rent_ratios(official, shares, dates)
    shares["England"] -= shares["London"]
    names = {"england": "England"} | NATIONS
    return {key: {"share": shares[name], "rent_ratio": rents[name]} for key, name in names.items()}


def _rent_ratios(official, shares, dates):
    """Mean rents over England's. Elsewhere only private rents are known, and none for Northern Ireland."""
    weekly = official.by_group("households", "mean weekly rent or mortgage payment", dates.survey)
    dwellings = official.latest("households", "dwellings (sum of districts)")
    private, social = dwellings["England; private rent"], dwellings["England; social rent"]

    def mean_rent(private_rent, social_rent):
        return (private * private_rent + social * social_rent) / (private + social)

    def rents_in(area):
        return weekly[f"England; private renters; {area}"], weekly[f"England; social renters; {area}"]

    england = mean_rent(*rents_in("all households"))
    ratios = {"London": mean_rent(*rents_in("London")) / england}
    in_london = shares["London"] / shares["England"]
    ratios["England"] = (1 - in_london * ratios["London"]) / (1 - in_london)
    monthly = official.latest("households", "mean monthly private rent")
    social_rent = np.median([rents_in(area)[1] for area in OUTSIDE_LONDON])
    for nation in ("Wales", "Scotland"):
        private_rent = rents_in("all households")[0] * monthly[nation] / monthly["England"]
        ratios[nation] = mean_rent(private_rent, social_rent) / england
    return ratios | {"Northern Ireland": ratios["Wales"]}


def disabled_trend(official, dates, disabled_share):
    """The DWP's forecast of caseloads, less what the growth and ageing of the population explain."""
    names = ("personal independence payment", "disability living allowance", "attendance allowance")
    rows = [official.rows("benefits", f"{name}: caseload") for name in names]
    caseload = sum(each[each.group.str.endswith("all entitled")].set_index("year").value for each in rows)
    caseload = caseload.rename(lambda year: int(year[:4])).loc[dates.year :]
    people = official.by_sex_and_age("population", PROJECTION).rename(columns={"value": "population"})
    years = sorted(people.year.unique())
    at_steady_rates = [
        fitting.by_age(people, year).sum(axis=0) @ curve(disabled_share, AGES) for year in years
    ]
    trend = caseload / np.interp(caseload.index, years, at_steady_rates)
    return (trend / trend[dates.year]).to_dict()
