"""The official levels that the first year is fitted to. None is the effect of a reform."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from dynsim.profiles.ages import ADULT_AGE, curve
from dynsim.rules import load_system
from validation.fit_uk_2026.demography import PROJECTION
from validation.fit_uk_2026.direct import NATIONS

BILLION, MILLION, THOUSAND = 1e9, 1e6, 1e3
SOURCE_BANDS = (0, 50_000, 100_000, 200_000, np.inf)
FEWEST_TAXED = 12_570
_LONE = "(adults == 1) & (children > 0)"


@dataclass(frozen=True)
class Target:
    """The weighted total of `of`, divided by that of `over` if it is given. Both are pandas expressions."""

    name: str
    value: float
    tolerance: float
    """As a share of the value. It allows for sampling, coverage and definition."""
    of: str
    over: str | None = None
    table: str = "units"


def targets_of(official, dates):
    groups = (
        _taxpayers,
        _sources,
        _taxed_slices,
        _who_is_rich,
        _work,
        _families,
        _housing,
        _benefits,
        _universal_credit,
    )
    return [target for group in groups for target in group(official, dates)]


def _by_band(series, prefix=""):
    """The rows of a table by total income, indexed by each band's lower limit."""
    lower = series.index.str.extract(rf"^{re.escape(prefix)}total income (\d+)")[0]
    return pd.Series(series.to_numpy(), lower.astype(float))[lower.notna().to_numpy()]


def _band(low, high):
    name = f"{low / THOUSAND:,.0f}k" + (" and over" if high == np.inf else f" to {high / THOUSAND:,.0f}k")
    return name, f"(income >= {low}) & (income < {min(high, 1e18)})"


def _taxpayers(official, dates):
    counts = _by_band(official.by_group("hmrc_liabilities", "taxpayers", dates.fiscal))
    incomes = _by_band(official.by_group("hmrc_liabilities", "total income", dates.fiscal))
    for low, high in zip(counts.index, [*counts.index[1:], np.inf], strict=True):
        name, within = _band(low, high)
        # The lowest band starts within pounds of the full state pension, so its count is very sensitive.
        tolerance = 0.2 if low < 15_000 else 0.05 if low < 30_000 else 0.02 if low < 200_000 else 0.05
        yield Target(f"Taxpayers, {name}", counts[low] * THOUSAND, tolerance, within, table="adults")
        if low >= 200_000:
            value = incomes[low] * MILLION
            yield Target(f"Income, {name}", value, 0.04, f"income * ({within})", table="adults")


def _sources(official, dates):
    """Each source is grown to the first year, and so are the limits of the bands."""
    growth = official.growth("average earnings growth", dates.survey, dates.fiscal)
    tax_on_savings = official.by_year("hmrc_liabilities", "income tax on savings (at additional rate)")
    sources = {
        "Profits": ("profits", ["self-employment income"], growth),
        "Dividends": ("dividends", ["dividends"], growth),
        "Rents": ("rents", ["property income"], growth),
        "Private pensions": ("pension", ["other pensions"], growth),
        "Interest": (
            "interest",
            ["interest", "other investment income"],
            tax_on_savings[dates.fiscal] / tax_on_savings[dates.survey],
        ),
    }
    for title, (column, names, own_growth) in sources.items():
        tables = (official.by_group("hmrc_incomes", f"{name}: amount", dates.survey) for name in names)
        amounts = sum(map(_by_band, tables)) * MILLION * own_growth
        for low, high in pairwise(SOURCE_BANDS):
            value = amounts[(amounts.index >= low) & (amounts.index < high)].sum()
            name, within = _band(max(low * growth, FEWEST_TAXED), high * growth)
            tolerance = 0.04 + 0.8 * BILLION / value
            yield Target(
                f"{title}, incomes of {name}", value, tolerance, f"{column} * ({within})", table="adults"
            )


def _taxed_slices(official, dates):
    """The dividends and the interest that are taxed at each rate: HMRC's liabilities, over the rate.

    Dividends are the top slice of income and interest the next, and the first part of each is free of tax.
    """
    law = {name: value for name, (value, _) in load_system("uk-2026")._numbers(dates.year).items()}
    allowance = law["income_tax.allowance"]
    limits = (
        allowance,
        allowance + law["income_tax.thresholds.higher"],
        law["income_tax.thresholds.additional"],
        1e18,
    )
    for band, (low, high) in zip(("basic", "higher", "additional"), pairwise(limits), strict=True):
        savings_allowance = law.get(f"income_tax.savings_allowance_{band}", 0)
        slices = (
            ("Dividends", "dividends", "dividend", "income", law["income_tax.dividend_allowance"]),
            ("Interest", "savings", "savings", "(income - dividends)", savings_allowance),
        )
        for title, source, rates, top, free in slices:
            tax = official.total("hmrc_liabilities", f"income tax on {source} (at {band} rate)", dates.fiscal)
            value = tax * MILLION / law[f"income_tax.{rates}_rates.{band}"]
            bottom = f"({top} - ({title.lower()} - {free}).clip(0))"
            within = f"{top}.clip({low}, {high}) - {bottom}.clip({low}, {high})"
            yield Target(f"{title} taxed at the {band} rate", value, 0.06, within, table="adults")


def _who_is_rich(official, dates):
    growth = official.growth("average earnings growth", dates.survey, dates.fiscal)
    counts = official.by_group("hmrc_incomes", "taxpayers", dates.survey)
    everyone = _by_band(counts, "United Kingdom; all; ")
    groups = {"Women": ("United Kingdom; female; ", "female")}
    groups |= {name: (f"{name}; all; ", f"(region == '{key}')") for key, name in NATIONS.items()}
    for title, (prefix, belongs) in groups.items():
        own = _by_band(counts, prefix)
        for low in (30_000, 50_000, 200_000):
            name, within = _band(low * growth, np.inf)
            if title == "Women":  # Shared investment income would make rich men's wives rich.
                within = within.replace("income", "own_income")
            share = own.loc[low:].sum() / everyone.loc[low:].sum()
            tolerance = 0.03 + 0.003 / share
            yield Target(f"{title}, of {name}", share, tolerance, f"{belongs} & {within}", within, "adults")


def _work(official, dates):
    def obr(statistic):
        return official.total("obr", statistic, dates.fiscal)

    working = obr("employment") * MILLION
    yield Target("In work", working, 0.007, "hours > 0", table="adults")
    own_account = working - obr("employees") * MILLION
    yield Target("Self-employed", own_account, 0.04, "(hours > 0) & self_employed", table="adults")
    yield Target("Pay", obr("wages and salaries") * BILLION, 0.015, "pay", table="adults")
    insurance = obr("National Insurance: employees") * BILLION
    yield Target("Employees' National Insurance", insurance, 0.05, "employee_national_insurance")


def employment_by_age(cross_section):
    """These are the profile's assumptions. The official tables give only the total."""
    for sex, condition in (("male", "~female"), ("female", "female")):
        shares = getattr(cross_section, f"{sex}_employment")
        for low, high in pairwise((18, 25, 50, 60, 66, 75)):
            within = f"{condition} & (age >= {low}) & (age < {high})"
            share = curve(shares, np.arange(low, high)).mean()
            name = f"Employment, {sex}, {low} to {high - 1} (assumed)"
            yield Target(name, share, 0.025 / share, f"(hours > 0) & {within}", within, "adults")


ASSUMED = (
    # The DWP gave 67.4% for 2017, and the English Housing Survey about a fifth of older households.
    Target("Lone parents in work (assumed)", 0.66, 0.03, f"{_LONE} & (hours_1 > 0)", _LONE),
    Target("Older units who rent (assumed)", 0.24, 0.08, "(age >= 66) & (rent > 0)", "age >= 66"),
)


def _families(official, dates):
    """The ONS's dependent children include some of 18, whom the model counts as adults."""
    people = official.by_sex_and_age("population", PROJECTION, dates.year)
    dependants = official.latest("hbai", "people in private households")["children"] * MILLION
    under_age = people.value[people.age < ADULT_AGE].sum() / dependants
    families = official.latest("households", "families with dependent children") * THOUSAND * under_age
    sizes = {
        "one child": "children == 1",
        "two children": "children == 2",
        "three or more children": "children > 2",
    }
    kinds = official.latest("households", "families") * THOUSAND
    yield Target("Couples", kinds["all families"] - kinds["lone parent family"], 0.007, "adults == 2")
    for size, condition in sizes.items():
        alone = families[f"lone parent family; {size}"]
        yield Target(f"Lone parents, {size}", alone, 0.05, f"(adults == 1) & ({condition})")
        together = families[f"all families; {size}"] - alone
        yield Target(f"Couples, {size}", together, 0.05, f"(adults == 2) & ({condition})")


def _housing(official, dates):
    dwellings = official.latest("households", "dwellings (sum of districts)")
    weekly = official.by_group("households", "mean weekly rent or mortgage payment", dates.survey)
    households = official.latest("households", "households by size")["all households"] * THOUSAND
    shares = {
        kind: dwellings[f"England; {kind} rent"] / dwellings["England; total dwellings"]
        for kind in ("private", "social")
    }
    renting = households * sum(shares.values())
    yield Target("Renting households", renting, 0.03, "(rent > 0) & (unit_id == household_id)")
    rent = sum(share * weekly[f"England; {kind} renters; all households"] for kind, share in shares.items())
    rent *= 52 * official.growth("rent inflation", dates.survey, dates.fiscal) * households
    yield Target("Rent, at England's level", rent, 0.05, "rent")
    names = (
        "council tax: England",
        "council tax: Scotland",
        "council tax: Wales",
        "domestic rates: Northern Ireland",
    )
    council_tax = sum(official.total("obr", name, dates.fiscal) for name in names) * BILLION
    yield Target("Council tax, less support", council_tax, 0.02, "council_tax - council_tax_support")


def _benefits(official, dates):
    """The DWP's figures are scaled up to the UK by population."""
    shares = official.population_shares()
    britain = 1 - shares["Northern Ireland"]

    def dwp(statistic, scale):
        return official.total("benefits", statistic, dates.fiscal) * scale / britain

    yield Target("State pension", dwp("state pension: spending", MILLION), 0.01, "state_pension")
    yield Target("Pension credit", dwp("pension credit: spending", MILLION), 0.05, "pension_credit")
    yield Target(
        "Families on pension credit", dwp("pension credit: caseload", THOUSAND), 0.05, "pension_credit > 1"
    )
    yield Target("Carer's allowance", dwp("carer's allowance: spending", MILLION), 0.04, "carers_allowance")
    for title, group, condition in (("working age", "working age", "~"), ("pensioners", "pensioners", "")):
        spending = official.total("obr", f"disability benefits: {group}", dates.fiscal) * BILLION
        value = spending / (shares["England"] + shares["Wales"])
        yield Target(
            f"Disability benefits, {title}",
            value,
            0.025,
            f"disability_benefits * {condition}old",
            table="adults",
        )
    for name, group in (("pension credit", "all"), ("housing benefit", "pensioners")):
        rate = official.by_group("benefits", f"{name}: take-up by caseload", dates.survey)[group] / 100
        column = name.replace(" ", "_")
        yield Target(f"Take-up of {name}", rate, 0.03, f"{column} > 1", f"entitled_to_{column} > 1")


def _universal_credit(official, dates):
    """The latest count of each kind of household, less the share of that kind whose award is nil."""
    britain = 1 - official.population_shares()["Northern Ireland"]
    counts = official.latest("universal_credit", "households on universal credit") / britain
    counts = counts.rename(lambda group: group.removeprefix("Great Britain; "))
    by_award = official.latest("universal_credit", "households by monthly award")

    def paid_share(kind):
        own = by_award[by_award.index.str.contains(kind, regex=False)]
        return 1 - own[own.index.str.endswith("no payment")].sum() / own.sum()

    paid = "(universal_credit > 1)"
    for adults, family in enumerate(("single", "couple"), 1):
        for children, condition in (("no children", "children == 0"), ("with children", "children > 0")):
            kind = f"{family}, {children}"
            value = counts[kind] * paid_share(kind)
            # The DWP pays more lone parents than the ONS finds in the country, so that target cannot be met.
            tolerance = 0.15 if kind == "single, with children" else 0.03 + 20 * THOUSAND / value
            yield Target(
                f"On universal credit: {kind}",
                value,
                tolerance,
                f"{paid} & (adults == {adults}) & ({condition})",
            )
    large = counts[["children: 3", "children: 4", "children: 5 or more"]] * paid_share("with children")
    yield Target("On universal credit: three children", large.iloc[0], 0.04, f"{paid} & (children == 3)")
    yield Target("On universal credit: more children", large.iloc[1:].sum(), 0.06, f"{paid} & (children > 3)")
    elements = {
        "housing element": "(rent > 0)",
        "health element (LCWRA)": "(disabled_1 + disabled_2 > 0)",
        "carer element": "(carer_1 + carer_2 > 0)",
    }
    for element, condition in elements.items():
        yield Target(
            f"On universal credit: {element}", counts[f"with {element}"], 0.05, f"{paid} & {condition}"
        )
    spending = official.total("benefits", "universal credit: spending", dates.fiscal) * MILLION / britain
    # Spending includes what the model lacks: elements for disabled children, protection, fraud and error.
    yield Target("Universal credit", spending, 0.04, "universal_credit")
