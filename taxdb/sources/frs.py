"""The UK's Family Resources Survey as a unit table. It has been tried only on made-up files."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from taxdb.errors import DataWarning
from taxdb.sources import frs_housing, top_coding, uk_awards
from taxdb.sources.frs_files import HOUSEHOLD, KEYS, PERSON, UNIT, SurveyFile, read_survey
from taxdb.sources.gathering import children_of, in_usual_order, total
from taxdb.support.arrays import Array, Floats, Ints
from taxdb.tables import read_units, refuse_rows, warn_rows
from taxdb.tables.columns import Units
from taxdb.tables.kinds import HOURS_IN_WEEK, OLDEST, OLDEST_CHILD
from taxdb.tables.options import AS_FOUND, PERIODS_IN_YEAR, ReadOptions

WEEKS = PERIODS_IN_YEAR["week"]
TOP_AGE = 80
YES = 1
FEMALE = 2
MARRIED = 1
AFTER_DEDUCTION = 2
LOSS = 2
SELF_EMPLOYED = (3, 4)
"""Values of `empstati`."""
FULL_TIME_CARE = (5, 6, 7, 10)
"""Values of `hourtot` that mean 35 hours a week or more."""
PERSONAL_PENSIONS = (5, 6)
"""Values of `stemppen`."""
# Values of `benefit`. Each part of an award may be PIP, disability living allowance or Scotland's payment.
STATE_PENSION = 5
CARERS_ALLOWANCE = 13
DAILY_LIVING = (1, 12, 96, 117, 121)
MOBILITY = (2, 97, 118, 122)
# Values of `account`.
TAXED_AT_SOURCE = (1, 3, 5, 27, 28)
GILTS = 6
SHARES = (7, 8)
GROSSING = 1.25
"""Interest that is reported after tax has had a fifth taken off."""

Files = dict[str, SurveyFile]


def from_frs(source: str | Path, *, options: ReadOptions = AS_FOUND) -> pd.DataFrame:
    """A row for each benefit unit, in the yearly cash of the survey's year.

    Args:
        source: One year's survey: the zip file as it is downloaded, or a folder that holds its files.
        options: How to read the files. The survey fixes the period of its money, so `period` is not used.
    """
    found = read_survey(Path(source), options)
    files = {name: found.get(name, SurveyFile(name, pd.DataFrame())) for name in KEYS}
    homes, families, adults, children = (files[name] for name in ("househol", "benunit", "adult", "child"))
    for file, key in (homes, HOUSEHOLD), (families, UNIT), (adults, PERSON), (children, PERSON):
        file.sort(key)
    home = families.places(HOUSEHOLD, homes.ids(HOUSEHOLD), "househol")
    homes.places(HOUSEHOLD, np.unique(families.ids(HOUSEHOLD)), "benunit")
    count = len(families)
    adults_unit = adults.places(UNIT, families.ids(UNIT), "benunit")
    childs_unit = children.places(UNIT, families.ids(UNIT), "benunit")
    first, second = _partners(adults, families, adults_unit)
    couple = second >= 0
    own, shared = _of_people(files)

    units: Units = {"unit_id": families.ids(UNIT), "household_id": families.ids(HOUSEHOLD)}
    units["weight"] = homes.needed("gross4", 0)[home]
    units["adults"] = 1 + couple
    units["members"] = units["adults"] + np.bincount(childs_unit, minlength=count)
    is_married = adults.codes("marital") == MARRIED
    units["married"] = couple & is_married[first] & is_married[second]
    female = _is_female(adults)
    partner = np.full(len(adults), -1)
    partner[first[couple]] = second[couple]
    partner[second[couple]] = first[couple]
    ages = adults.needed("age80", 0, OLDEST)
    ages = top_coding.spread_ages(ages, TOP_AGE, female, partner, units["weight"][adults_unit], str(source))
    sexes = np.where(female, "female", "male")
    units |= {"age": ages[first], "age_2": np.where(couple, ages[second], np.nan)}
    units |= {"sex_1": sexes[first], "sex_2": np.where(couple, sexes[second], np.array(None))}
    units |= children_of(childs_unit, children.needed("age", 0, OLDEST_CHILD), count)

    profits = own.pop("profits")
    for stem, values in own.items():
        units |= {f"{stem}_1": values[first], f"{stem}_2": np.where(couple, values[second], 0)}
    units["self_employment_income"] = profits[first] + couple * profits[second]
    both = couple & (units["self_employment_income"] != 0)
    units["profit_share_1"] = profits[first] / np.where(both, units["self_employment_income"], np.nan)
    everyones_unit = np.concatenate([adults_unit, childs_unit])
    units |= {name: total(values, everyones_unit, count) for name, values in shared.items()}
    units["savings"] = _savings(families)
    units |= frs_housing.housing(homes, adults, home, adults_unit)
    _warn_of_gaps(source, files)
    return read_units(pd.DataFrame(in_usual_order(units)), label=f"The units made from {source}")


def _partners(adults: SurveyFile, families: SurveyFile, unit: Ints) -> tuple[Ints, Ints]:
    """The rows of each unit's head and partner, which is -1 where there is none."""
    sizes = np.bincount(unit, minlength=len(families))
    problem = "this unit has no adult, or more than two. Check that the files are of one year, and are whole."
    refuse_rows(families.frame, (sizes < 1) | (sizes > 2), "benunit", problem)
    is_head = adults.codes("uperson") == 1 if adults.has("uperson") else np.ones(len(adults), bool)
    order = np.lexsort((~is_head, unit))
    starts = np.cumsum(sizes) - sizes
    return order[starts], np.where(sizes == 2, order[starts + sizes - 1], -1)


def _is_female(adults: SurveyFile) -> Array:
    return np.asarray(adults.needed("sex", 1, FEMALE) == FEMALE)


def _of_people(files: Files) -> tuple[Units, Units]:
    """Yearly amounts and traits: those that each adult has, and those that are added up over a unit.

    The second have the adults' rows and then the children's.
    """
    adults = files["adult"]
    people = np.concatenate([adults.ids(PERSON), files["child"].ids(PERSON)])
    problem = "{value} is an adult's number too. Check that the files are of one year."
    refuse_rows(files["child"].frame, pd.Index(people).duplicated()[len(adults) :], "person", problem)

    def summed(name: str, weekly: Array) -> Floats:
        return total(weekly, files[name].places(PERSON, people, "adult or child"), len(people))

    def benefit(*codes: int) -> Floats:
        rows = np.isin(files["benefits"].codes("benefit"), codes)
        return summed("benefits", files["benefits"].amounts("benamt", rows, expected=True))[: len(adults)]

    def receives(*codes: int) -> Array:
        return summed("benefits", 1.0 * np.isin(files["benefits"].codes("benefit"), codes))[: len(adults)] > 0

    pay = adults.amounts("inearns")
    profits = _profits(adults)
    hours = adults.amounts("tothours") if adults.has("tothours") else None
    own: Units = {"earnings": WEEKS * (pay + profits), "profits": WEEKS * profits}
    own["self_employed"] = (abs(profits) > pay) | np.isin(adults.codes("empstati"), SELF_EMPLOYED)
    own |= {} if hours is None else {"hours": np.minimum(hours, HOURS_IN_WEEK)}
    own["pension_income"] = WEEKS * summed("pension", _gross_pensions(files["pension"]))[: len(adults)]
    own["state_pension"] = WEEKS * benefit(STATE_PENSION)
    own["disabled"] = receives(*DAILY_LIVING, *MOBILITY)
    for name, codes, divide in (
        ("daily_living", DAILY_LIVING, uk_awards.DAILY_LIVING_DIVIDE),
        ("mobility", MOBILITY, uk_awards.MOBILITY_DIVIDE),
    ):
        own[name] = np.maximum(uk_awards.rate_of(benefit(*codes), divide), receives(*codes))
    own["carer"] = np.isin(adults.codes("hourtot"), FULL_TIME_CARE) | receives(CARERS_ALLOWANCE)

    interest, dividends = (summed("accounts", each) for each in _investments(files["accounts"]))
    rents = np.pad(_rents(adults), (0, len(files["child"])))
    personal = np.isin(files["penprov"].codes("stemppen"), PERSONAL_PENSIONS)
    care = files["chldcare"]
    odd = files["oddjob"]
    registered = (care.codes("cost") == YES) & (care.codes("registrd") == YES)
    shared = {
        "investment_income": interest + dividends + rents,
        "dividend_income": dividends,
        "property_income": rents,
        "other_income": summed("oddjob", odd.amounts("ojamt", odd.codes("ojnow") == YES)),
        "pension_contributions": summed("job", files["job"].amounts("deduc1"))
        + summed("penprov", files["penprov"].amounts("penamt", personal)),
        "childcare": summed("chldcare", care.amounts("chamt", registered, expected=True)),
    }
    return own, {name: WEEKS * values for name, values in shared.items()}


def _profits(adults: SurveyFile) -> Floats:
    """Each adult's weekly profit. For the self-employed, even a code for a missing value is a loss."""
    is_self_employed = np.isin(adults.codes("empstati"), SELF_EMPLOYED)
    return np.nan_to_num(np.where(is_self_employed, adults.written("seincam2"), adults.codes("seincam2")))


def _rents(adults: SurveyFile) -> Floats:
    """The survey gives a loss from property as a positive amount, with a mark."""
    rents = adults.codes("royyr1")
    if not (rents > 0).any():
        return np.nan_to_num(rents)
    marks = adults.codes("rentprof")
    remark = "the cell does not say whether royyr1 is a profit or a loss, so it is taken as a profit."
    warn_rows(adults.frame, (rents > 0) & np.isnan(marks) & adults.has("rentprof"), "rentprof", remark)
    return np.nan_to_num(np.where(marks == LOSS, -abs(rents), rents))


def _gross_pensions(pensions: SurveyFile) -> Floats:
    """A payment may be reported after tax, or after other deductions."""
    after_others = (pensions.codes("poinc") == AFTER_DEDUCTION) | (pensions.codes("penoth") == YES)
    tax = pensions.amounts("ptamt", pensions.codes("ptinc") == AFTER_DEDUCTION)
    return pensions.amounts("penpay", expected=True) + tax + pensions.amounts("poamt", after_others)


def _investments(accounts: SurveyFile) -> tuple[Floats, Floats]:
    """Each account's gross interest, and its dividends."""
    kind = accounts.codes("account")
    income = accounts.amounts("accint")
    is_net = np.isin(kind, TAXED_AT_SOURCE) & (accounts.codes("acctax") == YES)
    if accounts.has("invtax"):
        is_net |= (kind == GILTS) & (accounts.codes("invtax") == YES)
    is_share = np.isin(kind, SHARES)
    return income * np.where(is_net, GROSSING, 1.0) * ~is_share, income * is_share


def _savings(families: SurveyFile) -> Floats:
    """`totcapb4` came in 2019-20, and is preferred wherever it is given."""
    if not families.has("totcapb4"):
        return families.amounts("totcapb3")
    is_given = np.isfinite(families.codes("totcapb4")) | (not families.has("totcapb3"))
    earlier = 0.0 if is_given.all() else families.amounts("totcapb3", ~is_given)
    return families.amounts("totcapb4", is_given) + earlier


def _warn_of_gaps(source: str | Path, files: Files) -> None:
    gaps = [f"any rows of {name}" for name, file in files.items() if not len(file) and name != "oddjob"]
    gaps += [f"{', '.join(file.lacking)} in {name}" for name, file in files.items() if file.lacking]
    if gaps:
        message = f"{source} lacks {'; '.join(gaps)}. What these would give is taken as none."
        warnings.warn(message, DataWarning, stacklevel=3)
