"""Rates of death, birth, partnership and migration, which the processes and the solver both read."""

import hashlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field

from dynsim.population.people import ADULT_AGE, LAST_AGE
from dynsim.profiles.fitted import BASE_YEAR, fitted
from dynsim.profiles.rate_tables import Rates, read_rates, read_totals
from taxdb.arrays import Array, Floats
from taxdb.errors import InputError
from taxdb.settings import Settings

AGES = np.arange(LAST_AGE + 1)
FERTILE = (AGES >= ADULT_AGE) & (AGES <= 49)
ALIGNED = ("births", "deaths", "partnerships", "separations", "population")


class DemographySettings(Settings):
    mortality: Path | None = None
    fertility: Path | None = None
    partnership: Path | None = None
    separation: Path | None = None
    migration: Path | None = None
    alignment: Path | None = None
    marriage_rate: float = Field(default=0.12, ge=0, le=1)
    age_gap: int = Field(default=2, ge=-10, le=10)
    girls_share: float = Field(default=0.487, ge=0, le=1)


@dataclass(frozen=True)
class Demography:
    mortality: Rates
    """By whether female."""
    fertility: Rates
    """Of women, by whether partnered."""
    partnership: Rates
    """Of single women. Men are found for them."""
    separation: Rates
    """By the mean age of the couple."""
    migration: dict[int, float]
    """Net arrivals by year."""
    totals: dict[str, dict[int, float]] = field(default_factory=dict)
    """Outside totals to align to, by event and year."""
    settings: DemographySettings = field(default_factory=DemographySettings)

    @classmethod
    def load(cls, settings: DemographySettings) -> Self:
        """The UK's fitted rates, with the user's tables in place of any that are named."""
        uk = fitted_demography(fitted("demography"))
        mortality, fertility, partnership, separation = (
            uk.mortality,
            uk.fertility,
            uk.partnership,
            uk.separation,
        )
        if settings.mortality:
            mortality = _certain_at_last(read_rates(settings.mortality, "qx", group="sex", every_age=True))
        if settings.fertility:
            fertility = read_rates(settings.fertility, "rate", group="partnered")
        if settings.partnership:
            partnership = read_rates(settings.partnership, "rate")
        if settings.separation:
            separation = read_rates(settings.separation, "rate")
        migration = uk.migration
        if settings.migration:
            migration = read_totals(settings.migration, ("net_migration",), signed=True)["net_migration"]
        totals = read_totals(settings.alignment, ALIGNED) if settings.alignment else {}
        return cls(mortality, fertility, partnership, separation, migration, totals, settings)

    def scaled_to(self, people: float) -> Self:
        """With the UK's migration in proportion to this starting population. A user's own is kept."""
        if self.settings.migration:
            return self
        share = people / sum(curve(knots, AGES).sum() for knots in fitted("cross_section")["people"].values())
        return replace(self, migration={year: share * net for year, net in self.migration.items()})

    def check_scale(self, people: float) -> None:
        """Refuse totals that are meant for a population of quite another size."""
        flows = {"migration": self.migration} if self.settings.migration else {}
        flows["alignment"] = {
            year: total for event in ALIGNED[:-1] for year, total in self.totals.get(event, {}).items()
        }
        if aligned := self.totals.get("population"):
            flows["alignment"][min(aligned)] = aligned[min(aligned)] - people
        for key, by_year in flows.items():
            for year in (year for year, flow in by_year.items() if abs(flow) > people / 2):
                raise InputError(
                    f"{getattr(self.settings, key)}: the row for {year} is out of scale with the starting "
                    f"population of {people:,.0f}. Check it against the population's weights."
                )

    def net_migration(self, year: int) -> float:
        years = sorted(self.migration)
        return float(np.interp(year, years, [self.migration[y] for y in years]))

    def aligned_count(self, event: str, year: int, weight: float) -> int | None:
        """How many simulated events would meet the outside total, if there is one."""
        total = self.totals.get(event, {}).get(year)
        return None if total is None else round(total / weight)

    @property
    def risks_fingerprint(self) -> str:
        """A digest of the rates that a person plans on."""
        digest = hashlib.sha256()
        for rates in (self.mortality, self.fertility, self.partnership, self.separation):
            digest.update(f"{rates.first_year} {rates.values.shape}".encode() + rates.values.tobytes())
        return digest.hexdigest()


def curve(knots: dict[str, float], at: Array) -> Floats:
    """Straight lines between the knots, and flat beyond them."""
    return np.asarray(np.interp(at, [float(knot) for knot in knots], list(knots.values())))


def migrant_profile(age: Array) -> Floats:
    """How likely a unit is to migrate by its first adult's age, up to a constant. An assumption."""
    return np.asarray(np.exp(-(age - ADULT_AGE) / 11.0))


def fitted_demography(coefficients: dict[str, Any]) -> Demography:
    """Turn the coefficients that validation/fit_population.py finds into tables of rates."""
    mortality = _fitted_mortality(coefficients["mortality"])
    adults = AGES >= ADULT_AGE
    partnership = Rates.constant(adults * curve(coefficients["partnership"], AGES))
    separation = Rates.constant(adults * curve(coefficients["separation"], AGES))
    partnered = partnered_share(mortality, partnership, separation)
    return Demography(
        mortality,
        _fitted_fertility(coefficients["fertility"], partnered),
        partnership,
        separation,
        {int(year): net for year, net in coefficients["migration"].items()},
    )


def partnered_share(mortality: Rates, partnership: Rates, separation: Rates) -> Floats:
    """The share of women with a partner at each age, if the base year's rates had always held."""
    share = np.zeros(len(AGES))
    for age in range(ADULT_AGE + 1, len(AGES)):
        widowed = mortality.at(BASE_YEAR, min(age + DemographySettings().age_gap - 1, LAST_AGE), False)
        before = share[age - 1] * (1 - widowed)
        stays = 1 - separation.at(BASE_YEAR, age)
        share[age] = before * stays + (1 - before * stays) * partnership.at(BASE_YEAR, age)
    return share


def _fitted_mortality(coefficients: dict[str, Any]) -> Rates:
    """Log hazards that are piecewise linear in age, and fall in step with the years until the last one."""
    elapsed = np.arange(coefficients["last_year"] - BASE_YEAR + 1)[:, None]
    log_hazards = [
        curve(coefficients[sex]["log_hazard"], AGES) + elapsed * curve(coefficients[sex]["trend"], AGES)
        for sex in ("male", "female")
    ]
    return _certain_at_last(Rates(BASE_YEAR, -np.expm1(-np.exp(np.stack(log_hazards, axis=1)))))


def _fitted_fertility(coefficients: dict[str, Any], partnered: Floats) -> Rates:
    """A bell-shaped age profile that sums to the total fertility rate, shared out by partnership."""
    profile = FERTILE * np.exp(-0.5 * ((AGES - coefficients["mean_age"]) / coefficients["age_spread"]) ** 2)
    years = np.arange(BASE_YEAR, max(map(int, coefficients["total"])) + 1)
    overall = curve(coefficients["total"], years)[:, None] * profile / profile.sum()
    single_ratio = coefficients["single_ratio"]
    with_partner = overall / (partnered + single_ratio * (1 - partnered))
    return Rates(BASE_YEAR, np.stack([single_ratio * with_partner, with_partner], axis=1))


def _certain_at_last(mortality: Rates) -> Rates:
    return Rates(mortality.first_year, np.where(AGES == LAST_AGE, 1.0, mortality.values))
