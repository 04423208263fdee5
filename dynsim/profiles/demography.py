"""Rates of death, birth, partnership and migration, which the processes and the solver both read."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field

from dynsim.profiles.ages import ADULT_AGE, AGES, LAST_AGE, Rates, curve
from dynsim.profiles.migrants import PROJECTION, implied_migration
from dynsim.profiles.rate_tables import (
    read_migration,
    read_mortality,
    read_pyramid,
    read_pyramids,
    read_rates,
)
from dynsim.profiles.targets import Targets, read_targets, warn_of_unused
from taxdb.errors import InputError
from taxdb.support.arrays import Array, Floats
from taxdb.support.fingerprints import fingerprint
from taxdb.support.settings import Settings

ALIGNED = ("births", "deaths", "partnerships", "separations", "population")
SEXES = ("male", "female")
YOUNGEST_MOTHER = 15
OLDEST_MOTHER = 49


class DemographySettings(Settings):
    """The `[demography]` section: the tables of rates, and what the tables do not say."""

    country: int | str | None = None
    """Whose rows to read from tables of several countries."""
    population: Path | None = None
    mortality: Path | None = None
    fertility: Path | None = None
    partnership: Path | None = None
    separation: Path | None = None
    migration: Path | None = None
    alignment: Path | None = None
    marriage_rate: float = Field(ge=0, le=1)
    age_gap: int = Field(ge=-10, le=10)
    girls_share: float = Field(ge=0, le=1)
    single_birth_ratio: float = Field(gt=0, le=1)
    """A single woman's chance of a birth, over that of a woman with a partner."""
    birth_order_ratios: tuple[float, ...] = Field(default=(1.0,), min_length=1)
    """The relative chance of a birth after no child, one child and so on. The last holds for more."""
    childfree_share: float = Field(default=0.0, ge=0, le=0.5)


@dataclass(frozen=True)
class Demography:
    """A country's rates of death, birth, partnership and migration, as they were read or fitted."""

    mortality: Rates
    """Chances of dying, by whether female."""
    fertility: Rates
    """Chances of a birth, for all women or by whether partnered if `by_group`."""
    partnership: Rates
    """Single women's chances of finding a partner. Men are then found for them."""
    separation: Rates
    """Chances of parting, by the mean age of the couple."""
    migration: dict[int, float]
    """Net arrivals by year."""
    settings: DemographySettings
    start_year: int
    pyramid: Floats | None = None
    """The country's people in the first year, by whether female and age."""
    totals: Targets = field(default_factory=dict)
    """Outside totals to align to, by event and year."""
    migrants: Rates | None = None
    """Net arrivals by whether female and age. What `migration` has beyond them follows `migrant_profile`."""

    @classmethod
    def load(
        cls,
        settings: DemographySettings,
        fitted: dict[str, Any],
        start_year: int,
        facts: Collection[str] = (),
    ) -> Self:
        """The tables that `settings` names, and a profile's `fitted` curves for the rest.

        Totals may be by any of these `facts` about people.
        """
        country = settings.country

        def adult_rates(name: str) -> Rates:
            if path := getattr(settings, name):
                return read_rates(path, country)
            if name not in fitted:
                raise InputError(
                    f"The profile has no rates of {name}. Give demography.{name}, or borrows_from."
                )
            return Rates.constant((AGES >= ADULT_AGE) * curve(fitted[name], AGES))

        deaths = settings.mortality
        births = settings.fertility
        moves = settings.migration
        mortality = read_mortality(deaths, country) if deaths else _fitted_mortality(fitted["mortality"])
        migrants = None
        if not moves:
            migration = {int(year): net for year, net in fitted["migration"].items()}
        elif isinstance(given := read_migration(moves, country), Rates):
            migrants = given
            migration = dict(enumerate(given.values.sum(axis=(1, 2)).tolist(), given.first_year))
        else:
            migration = given
        pyramid = None
        projected, life_table = fitted.get(PROJECTION, (None, None))
        if migrants is None and any(migration.values()) and _is_same(projected, settings.population):
            # The profile's own life table is used, so that a scenario's fewer deaths are not put down to
            # more emigration, which would undo them.
            pyramid, pyramids = read_pyramids(projected, start_year, country)
            survival = mortality if _is_same(life_table, deaths) else read_mortality(life_table, country)
            migrants = implied_migration(pyramids, survival, start_year)
        elif settings.population:
            pyramid = read_pyramid(settings.population, start_year, country)
        elif "population" in fitted:
            pyramid = np.stack([np.maximum(curve(fitted["population"][sex], AGES), 0) for sex in SEXES])
        return cls(
            replace(mortality, values=np.where(AGES == LAST_AGE, 1.0, mortality.values)),
            read_rates(births, country, births=True) if births else _fitted_fertility(fitted["fertility"]),
            adult_rates("partnership"),
            adult_rates("separation"),
            migration,
            settings,
            start_year,
            pyramid,
            read_targets(settings.alignment, ALIGNED, facts) if settings.alignment else {},
            migrants,
        )

    def scaled_to(self, people: float) -> Self:
        """With the country's migration in proportion to a starting population of this size."""
        share = 1.0 if self.pyramid is None else people / self.pyramid.sum()
        migration = {year: share * net for year, net in self.migration.items()}
        migrants = self.migrants and replace(self.migrants, values=share * self.migrants.values)
        return replace(self, migration=migration, migrants=migrants)

    def check_totals(self, people: float, end_year: int) -> None:
        """Refuse totals that are meant for a population of quite another size, and name unused ones."""
        flows = [("migration", year, net) for year, net in self.migration.items()]
        for event, by_year in self.totals.items():
            totals = {year: target.totals.sum() for year, target in by_year.items()}
            if event != "population":
                flows += [("alignment", year, total) for year, total in totals.items()]
            elif all(target.is_for_everyone for target in by_year.values()):
                flows += [("alignment", year, totals[year] - people) for year in sorted(totals)[:1]]
            else:
                raise InputError(
                    f"{self.settings.alignment}: population is aligned for everyone together, since whole "
                    "families migrate. Give it rows of its own, with the groups' cells blank."
                )
        if self.totals:
            warn_of_unused(self.totals, self.settings.alignment, range(self.start_year + 1, end_year + 1))
        for key, year, _ in (each for each in flows if abs(each[2]) > people / 2):
            raise InputError(
                f"{getattr(self.settings, key)}: the row for {year} is out of scale with the starting "
                f"population of {people:,.0f}. Check it against the population's weights."
            )

    def net_migration(self, year: int) -> float:
        """Net arrivals in a year, interpolated between the years that are given."""
        years = sorted(self.migration)
        return float(np.interp(year, years, [self.migration[y] for y in years]))

    def aligned_total(self, event: str, year: int) -> float | None:
        """An event's outside total in a year, over all its groups, or None if it has none."""
        target = self.totals.get(event, {}).get(year)
        return None if target is None else float(target.totals.sum())

    @cached_property
    def partnered_share(self) -> Floats:
        """The share of women with a partner at each age, if the first year's rates had always held."""
        share = np.zeros(len(AGES))
        year = self.start_year
        for age in range(ADULT_AGE + 1, len(AGES)):
            widowed = self.mortality.at(year, min(age + self.settings.age_gap - 1, LAST_AGE), False)
            still = share[age - 1] * (1 - widowed) * (1 - self.separation.at(year, age))
            share[age] = still + (1 - still) * self.partnership.at(year, age)
        return share

    def birth_rates(self, year: int) -> Floats:
        """By whether partnered and age, where couples are as common as `partnered_share`."""
        rates = self.fertility.of_year(year)
        ratio = self.settings.single_birth_ratio
        if self.fertility.by_group:
            return rates
        with_partner = rates[0] / (self.partnered_share + ratio * (1 - self.partnered_share))
        return np.asarray(np.minimum(np.stack([ratio * with_partner, with_partner]), 1.0))

    @property
    def risks_fingerprint(self) -> str:
        """A fingerprint of the rates that a person plans on."""
        tables = (self.mortality, self.fertility, self.partnership, self.separation)
        rates = [(each.first_year, each.values) for each in tables]
        return fingerprint(self.settings.single_birth_ratio, self.settings.age_gap, rates)


def _is_same(own: Path | None, given: Path | None) -> bool:
    return own is not None and given is not None and own.resolve() == given.resolve()


def migrant_profile(age: Array) -> Floats:
    """How likely a unit is to migrate by its first adult's age, up to a constant. An assumption."""
    return np.asarray(np.exp(-(age - ADULT_AGE) / 11.0))


def _fitted_mortality(fitted: dict[str, Any]) -> Rates:
    """Log hazards that are piecewise linear in age, and fall in step with the years until the last one."""
    elapsed = np.arange(fitted["last_year"] - fitted["first_year"] + 1)[:, None]
    log_hazards = [
        curve(fitted[sex]["log_hazard"], AGES) + elapsed * curve(fitted[sex]["trend"], AGES) for sex in SEXES
    ]
    return Rates(fitted["first_year"], -np.expm1(-np.exp(np.stack(log_hazards, axis=1))), by_group=True)


def _fitted_fertility(fitted: dict[str, Any]) -> Rates:
    """A bell-shaped age profile that sums to the total fertility rate."""
    fertile = (AGES >= YOUNGEST_MOTHER) & (AGES <= OLDEST_MOTHER)
    profile = fertile * np.exp(-0.5 * ((AGES - fitted["mean_age"]) / fitted["age_spread"]) ** 2)
    years = np.arange(min(map(int, fitted["total"])), max(map(int, fitted["total"])) + 1)
    rates = curve(fitted["total"], years)[:, None] * profile / profile.sum()
    return Rates(int(years[0]), np.stack([rates, rates], axis=1))
