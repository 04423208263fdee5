"""What else a reform of public pensions needs: other models' ages, a record, and warnings."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from dynsim.policy.transfers import RISEN_AGES, Imputed, Law, Transfers, risen_ages_suffix
from dynsim.processes.pension_rule import PensionRule
from dynsim.processes.process import World
from dynsim.processes.public_pensions import PublicPensions
from dynsim.profiles.ages import FIRST_YEAR
from dynsim.scenario import Scenario
from taxdb.errors import DataWarning

_MONEY = ("amount", "qualifying_earnings", "ceiling", "bend_points")
_RATES = (
    *("rates", "late_credit", "indexation_margin", "survivor_floor"),
    *("spouse_share", "survivor_share", "child_share", "orphan_share"),
)
_LABELS = {
    "age": "earliest age",
    "normal_age": "age for a full award",
    "amount": "flat amount",
    "ceiling": "ceiling on earnings",
    "rates": "replacement rates",
    "credits": "credits for disability and young children",
    "disability": "pensions for disability",
    "divorced_after": "years of marriage for a former spouse",
}
"""What a report calls the keys that do not speak for themselves."""
_NEEDS = {
    "ceiling": "rates",
    "early_reduction": "normal_age",
    "late_credit": "normal_age",
    "spouse_reduction": "spouse_share",
    "survivor_reduction": "survivor_share",
    "survivor_floor": "survivor_share",
}
"""Keys that do nothing without another."""


def with_reformed_ages(
    transfers: Transfers, pensions: PublicPensions, scenario: Scenario, world: World
) -> Transfers:
    """Transfers that follow a reformed pension age.

    Another model cannot be told of the new age. So the record lists the two ages in each year, and that model
    is shown people's ages moved by the difference.
    """
    if not scenario.transfers.has_own_pension_age or "age" not in pensions.changes:
        return transfers
    assert isinstance(transfers, Law | Imputed)
    reformed = pensions.law(world)
    base = pensions.without_reform().law_in(
        scenario.economy, scenario.start_year, (world.statute, world.statute)
    )
    ages = dict(transfers.record.get(RISEN_AGES, {}))
    for year in range(scenario.start_year, max(scenario.end_year, scenario.behaviour.last_planned_year) + 1):
        before, after = (round(float(law.pension_age(np.asarray(False), year))) for law in (base, reformed))
        if after != before:
            ages[str(year)] = [ages.get(str(year), [before])[0], after]
    record = {**transfers.record, RISEN_AGES: ages}
    if isinstance(transfers, Law):
        return replace(
            transfers, record=record, fingerprint=transfers.fingerprint + risen_ages_suffix(record)
        )
    return replace(transfers, record=record)


def with_pension_changes(
    record: dict[str, Any], pensions: PublicPensions, scenario: Scenario, world: World
) -> dict[str, Any]:
    """A policy's record for the manifest, with what the reform changes in public pensions."""
    law = pensions.law(world)
    terms = pensions.terms
    year = max(terms.start_year or 0, scenario.start_year)
    changes = []
    for key in pensions.changes:
        level = law.level(year) if key == "amount" else scenario.economy.index(year)
        sides = {
            side: _as_stated(rule, key, year, level)
            for side, rule in (("before", law.rule), ("after", law.reformed))
        }
        unit = "per year" if key in _MONEY else "rate" if key in _RATES else ""
        label = f"Public pension: {_LABELS.get(key, key.replace('_', ' '))}"
        changes.append(
            {"year": year, "parameter": f"public_pension.{key}", "label": label, "unit": unit} | sides
        )
    notes = ["Pensions of those who are already eligible are spared."] * terms.new_awards_only
    notes += [f"The change in pensions is phased in over {terms.phase_in} years."] * (terms.phase_in > 1)
    stated = record.get("reform") or {"description": "", "changes": [], "notes": []}
    return record | {
        "reform": stated | {"changes": stated["changes"] + changes, "notes": stated["notes"] + notes}
    }


def _as_stated(rule: PensionRule, key: str, year: int, level: float) -> Any:
    """A key of a rule as a report shows it, with any money multiplied by `level`."""
    value = getattr(rule, key)
    if isinstance(value, dict):
        if list(value) == [str(FIRST_YEAR)]:
            return value[str(FIRST_YEAR)]
        return ", ".join(f"{at}: {each:g}" for at, each in value.items())
    if key in _MONEY and value is not None:
        return np.multiply(value, level).tolist()
    return list(value) if isinstance(value, tuple) else value


def warn_of_idle_keys(pensions: PublicPensions, world: World, last_year: int) -> None:
    """Warn of each key of a pension reform that can change nobody's pension."""
    law = pensions.law(world)
    for key in pensions.changes:
        reason = None
        if key in _NEEDS and not getattr(law.reformed, _NEEDS[key]):
            reason = f"the rule has no {_NEEDS[key]}"
        elif key in ("age", "indexation") and world.statute:
            years = range(world.start_year, last_year + 1)
            after = world.reformed_statute or world.statute
            is_same = all(world.statute(year) == after(year) for year in years)
            if is_same and (
                key == "age" or (law.reformed.indexation == "prices") == (pensions.indexation == "prices")
            ):
                reason = f"it is what the law already has, to {last_year}"
        elif getattr(law.reformed, key) == getattr(pensions, key):
            reason = "it is what the rule already has"
        elif key == "disability" and "disabled" not in (each.name for each in world.attributes):
            reason = "nobody in the population is disabled"
        if reason:
            warnings.warn(
                f"The reform's public_pension.{key} changes no pension: {reason}.", DataWarning, stacklevel=2
            )
