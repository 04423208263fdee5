"""Synthetic people as a survey has them: a balanced sample of a large pool with calibrated weights.

The rich are drawn more densely, at a quarter, a sixteenth and so on of the usual weight. Whoever grows rich
later is split into as many lighter copies, which then lead their own lives.
"""

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from dynsim.population.people import People, place_in_queue
from dynsim.population.sampling import balanced_copies
from dynsim.population.splitting import repeat_units, split_units
from dynsim.population.survey import Survey
from dynsim.processes.margins import full_time_incomes, margin_names, margins_of
from dynsim.processes.process import Flows, Process, World
from dynsim.processes.wages import full_time_pay
from dynsim.profiles.ages import ADULT_AGE
from dynsim.profiles.economy import WEEKS
from taxdb.errors import suggestion
from taxdb.support.arrays import Flags, Floats, Ints

SPLIT = 4
_MOST_SPLITS = 3
_LEEWAY = 2.5
"""How far incomes may outgrow a unit's weight before it is split. Many fall back, and copies never merge."""
_LEAST_POOL = 2_000
_MOST_SPARE = 300_000
_MOST_SWAPS_TRIED = 3_000
_MARKET_AGES = (ADULT_AGE + 1, 35, 50, 65)
"""The bands of age within which single men and women of each weight are kept about equally many."""


class Sample(Process):
    """Draws the first year's people from a pool, and later splits those who grow rich."""

    pool: int = Field(ge=1, le=50)
    """How many units are generated for each that is kept."""
    rich_from: float = Field(ge=2, le=1000)
    """The income from which a unit is followed more densely, in years of a man's typical pay."""
    regions: tuple[str, ...] = ()
    """The regions whose numbers of units are among the margins."""
    log_weights: dict[str, float] = Field(default_factory=dict)
    """Calibration's coefficients: what each of a unit's margins adds to the log of its weight in the pool."""

    @field_validator("log_weights")
    @classmethod
    def _known_margins(cls, log_weights: dict[str, float], checked: ValidationInfo) -> dict[str, float]:
        margins = margin_names(checked.data.get("regions", ()))
        for name in log_weights:
            if name not in margins:
                raise ValueError(f"'{name}' is not a margin.{suggestion(name, margins)}".removesuffix("."))
        return log_weights

    def pool_size(self, units: int) -> int:
        """How many units to generate, for a sample of this many."""
        return max(min(self.pool * units, units + _MOST_SPARE), _LEAST_POOL)

    def plan_key(self) -> str:
        return ""

    def for_survey(self, survey: Survey) -> None:
        """A table is sampled as it is read."""

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        families = people.families
        margins = margins_of(people, world, self.regions)
        tilt = sum(coefficient * margins[name] for name, coefficient in self.log_weights.items())
        weight = people.weight[families.first] * np.exp(tilt)

        incomes = full_time_incomes(people, world)
        # Whole families' ages and incomes run in order, so systematic sampling stratifies by them.
        income = families.total(incomes)
        order = np.lexsort((income, people.age[families.first] // 5, families.children, families.couple))
        amounts = (families.total(people.columns[name]) for name in _balanced_amounts(people))
        totals = np.column_stack([*margins.values(), income, families.adults + families.children, *amounts])
        fineness = self._fineness(np.maximum(incomes, _exogenous_incomes(people, world)), people, world)
        copies = np.empty(len(order), dtype=np.int64)
        copies[order] = balanced_copies(
            weight[order],
            fineness[order],
            totals[order],
            world.sample_size,
            world.draws.one(world.start_year, "sample"),
            _MOST_SWAPS_TRIED,
        )

        everyone = people.weight.sum()
        usual_weight = everyone / (copies / fineness @ (families.adults + families.children))
        people.weight = (usual_weight / fineness)[families.unit]
        repeat_units(people, copies, world.links, "sample")

    def step(self, people: People, year: int, world: World) -> Flows:
        """Only what no reform can change decides who is split, so that a base and its reform stay paired."""
        weight = people.weight[people.families.first]
        wanted = weight.max() / self._fineness(_exogenous_incomes(people, world) / _LEEWAY, people, world)
        parts = np.maximum(np.round(weight / wanted), 1).astype(np.int64)
        parts[_scarce_partners(people, parts == 1, year, world)] = SPLIT
        split_units(people, parts, world.links, year)
        return {}

    def _fineness(self, incomes: Floats, people: People, world: World) -> Floats:
        """For each unit, the usual weight over the one that its richer adult's income calls for."""
        economy = world.economy
        limit = self.rich_from * economy.male_wage * economy.full_time * WEEKS
        excess = np.maximum(people.families.both(incomes).max(axis=0) / limit, 1.0)
        return np.asarray(SPLIT ** np.minimum(np.ceil(np.log(excess) / np.log(SPLIT)), _MOST_SPLITS))


def _balanced_amounts(people: People) -> list[str]:
    names = ("savings", "pension_pot", "annuity", "dividends", "rents", "unexplained_investment_income")
    return [name for name in names if name in people.columns]


def _exogenous_incomes(people: People, world: World) -> Floats:
    """What each adult could earn and gets from assets outside the accounts. No choice changes it."""
    pay = full_time_pay(people, people.wage_level, world) * (people.age <= world.economy.last_working_age)
    return np.asarray(people.adult * (pay + people.unexplained_investment_income))


def _scarce_partners(people: People, free: Flags, year: int, world: World) -> Ints:
    """The units to split so that lighter singles, who can marry only their own weight, can find partners.

    Most of the rich are men, who would otherwise stay single for want of women as light as they are.
    """
    families = people.families
    first = families.first
    weight = people.weight[first]
    female = people.female[first]
    splits = np.round(np.log(weight.max() / weight) / np.log(SPLIT)).astype(np.int64)
    band = np.searchsorted(_MARKET_AGES, people.age[first], side="right")
    seeking = ~families.couple & (band > 0) & (band < len(_MARKET_AGES))
    counts = np.zeros((splits.max() + 2, len(_MARKET_AGES) + 1, 2), dtype=np.int64)
    np.add.at(counts, (splits[seeking], band[seeking], 1 * female[seeking]), 1)
    wanted = (counts[..., ::-1] - counts) // SPLIT

    rows = np.flatnonzero(seeking & free)
    rows = rows[np.argsort(world.draws.uniform(people.person_id[first[rows]], year, "scarce partner"))]
    lighter_market = np.ravel_multi_index((splits[rows] + 1, band[rows], 1 * female[rows]), counts.shape)
    return np.asarray(rows[place_in_queue(lighter_market) < wanted.ravel()[lighter_market]])
