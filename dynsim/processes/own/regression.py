"""A process that is the coefficients of a logit or a probit."""

import numpy as np
from scipy.special import expit, ndtr

from dynsim.population.formula import FaultError, Formula
from dynsim.processes.facts import Facts
from dynsim.processes.own.base import OwnDraws, Rule
from dynsim.processes.own.settings import AttributeSettings, ProcessSettings
from taxdb.support.arrays import Array


class Regression(Rule):
    """Those `among` whom it applies get the second value with the chance F(xb), and otherwise the first."""

    def __init__(self, settings: ProcessSettings, attribute: AttributeSettings) -> None:
        self._name = str(settings.attribute)
        self._link = expit if settings.logit else ndtr
        self._values = np.array(attribute.labels or (0, 1))
        self._terms = [(Formula(term), b) for term, b in (settings.logit or settings.probit or {}).items()]
        self._among = Formula(settings.among or "1")

    def changes(self, people: Facts, year: int, draws: OwnDraws) -> dict[str, Array]:
        among = self._among.values(people, year, people.labels) > 0
        index = np.zeros(len(among))
        for term, coefficient in self._terms:
            values = np.where(among, term.values(people, year, people.labels), 0.0)
            if (bad := ~np.isfinite(values)).any():
                raise FaultError(
                    f'finds "{term.text}" to be {values[bad][0]} for {bad.sum():,} people in {year}. '
                    "Leave them out with among, or change the term."
                )
            index += coefficient * values
        happens = draws.happens(self._name, among * self._link(index))
        return {self._name: np.where(among, self._values[1 * happens], people[self._name])}
