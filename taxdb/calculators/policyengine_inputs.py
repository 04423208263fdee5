"""The unit table as PolicyEngine UK's people, benefit units and households. Each unit lives by itself."""

import numpy as np
import pandas as pd

from taxdb.calculators.people import (
    child_ages,
    disability_awards,
    investment_parts,
    pay_and_profits,
    shared_by,
    stated,
    uk_regions,
)
from taxdb.support.arrays import Array, Flags
from taxdb.tables.columns import CHILD_AGES, CHILD_COUNTS
from taxdb.tables.kinds import UK_COLUMNS

_EACH_ADULTS = ("earnings", "self_employed", "hours", "pension_income", "state_pension", "disabled", "carer")
READS = (
    *("adults", "married", "age", "age_2", *CHILD_AGES, *CHILD_COUNTS, "region", "take_up", "legacy_share"),
    *(f"{stem}_{adult}" for stem in (*_EACH_ADULTS, "sex", "female", "profit_share") for adult in "12"),
    *("self_employment_income", "investment_income", "other_income", "savings", "pension_contributions"),
    *("eligible_rent", "council_tax", "childcare", "dividend_income", "property_income", *UK_COLUMNS),
)
WEEKS = 52
CARING_HOURS = 35
SCHOOL_LIMIT = 20

# From these on, a family could not claim income support, or income-based JSA or ESA.
WORKING_HOURS = 16
PARTNERS_WORKING_HOURS = 24
CAPITAL_LIMIT = 16_000

NOTIONAL = "spousal_maintenance_income"
"""PolicyEngine has no variable for an undrawn pot's income. This one is also untaxed and means-tested."""
BORN_IN_APRIL = 6.0
"""The months since a birthday on 6 April, since they are counted in October."""
REGIONS = {"england": "SOUTH_EAST"}
BY_PENSION_AGE = ("state_pension", "daily_living", "mobility")
"""What these mean to PolicyEngine depends on who has reached pension age, which it must first work out."""
_LEGACY_CLAIMS = ("child_tax_credit", "working_tax_credit", "housing_benefit", "income_support")


def people(units: pd.DataFrame, on_legacy: Flags) -> pd.DataFrame:
    """Adults and then children, unit by unit. The columns of `BY_PENSION_AGE` are not yet its variables."""
    adults = [pd.DataFrame(_adult(units, place)) for place in (0, 1)]
    # PolicyEngine pays the benefits that universal credit replaced only to those who report having them.
    claims = on_legacy & (units["take_up"].to_numpy() > 0)
    adults[0] = adults[0].assign(**{f"{name}_reported": claims * 1.0 for name in _LEGACY_CLAIMS})
    table = pd.concat([adults[0], adults[1][units["adults"].to_numpy() == 2], _children(units)])
    table = table.sort_values("person_benunit_id", kind="stable").reset_index(drop=True)
    blank_pension = table["state_pension"].isna() & table["is_claimant_or_partner"]
    table = table.fillna(0).assign(state_pension=table["state_pension"].fillna(0).mask(blank_pension))
    return table.assign(
        person_id=np.arange(len(table)),
        person_household_id=table["person_benunit_id"],
        # It would otherwise pass employers' costs on to pay, which the unit table has already fixed.
        employer_ni_fixed_employer_cost_change=0.0,
        salary_sacrifice_broad_base_haircut=0.0,
        employment_income_behavioral_response=0.0,
    )


def benefit_units(units: pd.DataFrame, on_legacy: Flags) -> pd.DataFrame:
    """PolicyEngine's table of benefit units, which says what each would claim."""
    claims = units["take_up"].to_numpy() > 0
    means_tested = ("pc", "housing_benefit", "council_tax_reduction", "uc_at_legacy_closure")
    return pd.DataFrame(
        {
            "benunit_id": np.arange(len(units)),
            "is_married": (units["married"] > 0).to_numpy() & (units["adults"] == 2).to_numpy(),
            "would_claim_uc": claims & ~on_legacy,
            **{f"would_claim_{name}": claims for name in means_tested},
            "would_claim_tfc": False,
            "esa_income": 0.0,
            "jsa_income": 0.0,
            "partners_care_for_same_severely_disabled_person": False,
            "uc_deduction_random_draw": 1.0,  # Otherwise some rows, by their position, would repay debts.
            "uc_receives_new_claimant_health_element": _has_only_new_claims(units),
        }
    )


def _has_only_new_claims(units: pd.DataFrame) -> Flags:
    """A couple gets one health element, and it is the protected one if either has an older claim."""
    disabled = units[["disabled_1", "disabled_2"]].to_numpy().T > 0
    is_new = np.array([stated(units, f"new_health_claim_{adult}") > 0 for adult in (1, 2)])
    return np.asarray(disabled.any(axis=0) & (is_new | ~disabled).all(axis=0))


def households(units: pd.DataFrame) -> pd.DataFrame:
    """PolicyEngine's table of households: each unit's region, housing and savings."""
    rent = units["eligible_rent"].to_numpy()
    return pd.DataFrame(
        {
            "household_id": np.arange(len(units)),
            "region": pd.Series(uk_regions(units)).replace(REGIONS).str.upper(),
            "rent": rent,
            # A council's tenant has no local limit on top of the eligible rent.
            "tenure_type": np.where(rent > 0, "RENT_FROM_COUNCIL", "OWNED_OUTRIGHT"),
            "council_tax": units["council_tax"].to_numpy(),
            "savings": units["savings"].to_numpy(),
        }
    )


def out_of_work(units: pd.DataFrame) -> Flags:
    """Whether hours and savings are low enough for the out-of-work benefits before universal credit."""
    hours = units[["hours_1", "hours_2"]].to_numpy()
    most = np.where(units["adults"] == 2, PARTNERS_WORKING_HOURS, WORKING_HOURS)
    idle = (hours.min(axis=1) < WORKING_HOURS) & (hours.max(axis=1) < most)
    return np.asarray(idle & (units["savings"].to_numpy() <= CAPITAL_LIMIT))


def _adult(units: pd.DataFrame, place: int) -> dict[str, Array]:
    def own(stem: str) -> Array:
        return np.asarray(units[f"{stem}_{place + 1}"])

    adults = units["adults"].to_numpy()
    interest, dividends, rents = investment_parts(units)
    daily_living, mobility = disability_awards(units, place + 1)
    pay, profits = pay_and_profits(units)
    contributions = units["pension_contributions"].to_numpy()
    employed = pay.sum(axis=0) > 0
    return {
        "person_benunit_id": np.arange(len(units)),
        "is_claimant_or_partner": np.full(len(units), True),
        "is_benunit_head": np.full(len(units), place == 0),
        "is_parent": (units["children_under_5"] + units["children_5_plus"]).to_numpy() > 0,
        "age": np.floor(units["age_2"].fillna(units["age"]) if place else units["age"]).to_numpy(),
        "months_since_last_birthday": stated(units, f"months_since_birthday_{place + 1}", BORN_IN_APRIL),
        "gender": np.where(own("female"), "FEMALE", "MALE"),
        "current_education": np.full(len(units), "NOT_IN_EDUCATION"),
        "hours_worked": own("hours") * WEEKS,
        "employment_income": pay[place],
        "self_employment_income": np.maximum(profits[place], 0),
        "trading_loss": np.maximum(-profits[place], 0),
        "uc_is_in_startup_period": np.full(len(units), True),  # So there is no minimum income floor.
        "private_pension_income": own("pension_income"),
        "state_pension": own("state_pension"),
        "savings_interest_income": interest / adults,
        "dividend_income": dividends / adults,
        "property_income": rents / adults,
        "miscellaneous_income": units["other_income"].to_numpy() / adults,
        NOTIONAL: stated(units, "notional_pension_income") * (place == 0),
        "employee_pension_contributions": contributions * employed * shared_by(pay)[place],
        "personal_pension_contributions": contributions * ~employed * shared_by(abs(profits))[place],
        "is_disabled_for_benefits": own("disabled") > 0,
        "daily_living": daily_living,
        "mobility": mobility,
        "care_hours": own("carer") * CARING_HOURS,
        "would_claim_scp": units["take_up"].to_numpy() > 0,
    }


def _children(units: pd.DataFrame) -> pd.DataFrame:
    ages = np.floor(child_ages(units))
    unit, place = np.nonzero(np.isfinite(ages))
    age = ages[unit, place]
    is_youngest = place == np.isfinite(ages).sum(axis=1)[unit] - 1
    stages = {"PRE_PRIMARY": age < 5, "PRIMARY": age < 11, "LOWER_SECONDARY": age < 14}
    stages["UPPER_SECONDARY"] = age < SCHOOL_LIMIT
    untrue = ("is_claimant_or_partner", "is_benunit_head", "is_parent", "is_disabled_for_benefits")
    return pd.DataFrame(
        {
            "person_benunit_id": unit,
            "age": age,
            "months_since_last_birthday": np.full(len(unit), BORN_IN_APRIL),
            "gender": np.full(len(unit), "MALE"),
            "current_education": np.select(list(stages.values()), list(stages), "TERTIARY"),
            "age_started_or_accepted_current_education_or_training": np.minimum(age, 16),
            "childcare_expenses": units["childcare"].to_numpy()[unit] * is_youngest,
            "would_claim_scp": units["take_up"].to_numpy()[unit] > 0,
            **{name: np.zeros(len(unit), bool) for name in (*untrue, "uc_is_in_startup_period")},
        }
    )
