"""What the scripts that fit the bundled profiles share: compact curves of demographic rates."""

import argparse
import functools
import json
from pathlib import Path

import numpy as np
from scipy.optimize import brentq, least_squares

import dynsim.profiles
from dynsim.profiles.ages import ADULT_AGE, AGES, curve
from dynsim.profiles.demography import SEXES, Demography, DemographySettings, migrant_profile
from dynsim.profiles.profile import flat
from taxdb.support.settings import read_toml

PROFILES = Path(dynsim.profiles.__file__).parent
SHARED_STATISTICS = Path(__file__).resolve().parents[2] / "shared" / "oracles"
# Assumed shapes. The level of partnering is fitted.
PARTNERSHIP = {18: 0.02, 22: 0.08, 27: 0.15, 32: 0.15, 40: 0.1, 50: 0.055, 60: 0.025, 70: 0.008, 85: 0.0}
SEPARATION = {18: 0.12, 25: 0.06, 35: 0.026, 45: 0.018, 55: 0.009, 65: 0.003, 80: 0.0}


def statistics_folder(description, name):
    """The folder of official tables that docs/profiles.md lists. They are not ours to publish."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--statistics", type=Path, default=SHARED_STATISTICS / name)
    folder = parser.parse_args().statistics
    if not folder.is_dir():
        parser.error(f"{folder} is not a folder of statistics; see docs/profiles.md")
    return folder


def basis(points, knots):
    """Columns whose coefficients are the values at the knots of a piecewise linear curve."""
    return np.column_stack([np.interp(points, knots, row) for row in np.eye(len(knots))])


def fit_curve(points, values, knots, weights=1.0):
    root = np.sqrt(np.broadcast_to(weights, len(points)))
    fitted = np.linalg.lstsq(basis(points, knots) * root[:, None], np.asarray(values) * root)[0]
    return dict(zip(knots, fitted, strict=True))


def by_age(population, year):
    """People by sex and age."""
    rows = population[population.year == year].pivot_table(index="age", columns="sex", values="population")
    return rows.reindex(AGES, fill_value=0)[list(SEXES)].to_numpy().T


def fit_pyramid(people, knots):
    return {sex: fit_curve(AGES, row, knots) | {knots[-1]: 0} for sex, row in zip(SEXES, people, strict=True)}


def fit_mortality(table, first_year):
    table = table[(table.year >= first_year) & (table.age <= 100)]
    knots, trend_knots = [0, 1, 10, 19, 30, 45, 60, 70, 80, 90, 100], [0, 20, 40, 60, 80, 90, 100]
    fitted = {"first_year": first_year, "last_year": int(table.year.max())}
    for sex, rows in table.groupby("sex"):
        observed, first = np.log(-np.log1p(-rows.qx.to_numpy())), (rows.year == first_year).to_numpy()
        level = fit_curve(rows.age[first], observed[first], knots)
        design = (rows.year - first_year).to_numpy()[:, None] * basis(rows.age, trend_knots)
        slopes = np.linalg.lstsq(design, observed - curve(level, rows.age))[0]
        # Past 100 the hazard is assumed to double once more.
        fitted[sex] = {
            "log_hazard": level | {110: level[100] + np.log(2)},
            "trend": dict(zip(trend_knots, slopes, strict=True)),
        }
    return fitted


def stated(profile):
    """The profile.toml of a bundled name, or of a folder given by its whole path."""
    return read_toml(PROFILES / profile / "profile.toml")


def demography_of(profile, rates):
    own = stated(profile)
    settings = DemographySettings(
        **stated(own.get("extends", profile))["demography"] | own.get("demography", {})
    )
    return Demography.load(settings, rates, rates["mortality"]["first_year"])


def fit_partnership(profile, rates, start, partnered_share_of_adults):
    def scaled(factor):
        return {age: factor * rate for age, rate in PARTNERSHIP.items()}

    def gap(factor):
        couples = start[1] @ demography_of(profile, rates | {"partnership": scaled(factor)}).partnered_share
        return 2 * couples / start[:, ADULT_AGE:].sum() - partnered_share_of_adults

    return scaled(brentq(gap, 0.1, 4))


def expected_totals(demography, start, end_year):
    """A cohort-component projection on the model's own rates."""
    partnered, girls = demography.partnered_share, demography.settings.girls_share
    people, totals = start.copy(), []
    for year in range(demography.start_year + 1, end_year + 1):
        people = np.roll(people * (1 - demography.mortality.of_year(year - 1)), 1, axis=1)
        fertility = demography.fertility.of_year(year)[0]
        people[:, 0] = people[1] @ fertility * np.array([1 - girls, girls])
        # Couples move on the man's age, and children with their mothers.
        moving = people * (AGES >= ADULT_AGE) * migrant_profile(AGES + partnered * np.array([[0], [2]]))
        for age in range(ADULT_AGE):
            moving[:, age] = moving[1, age:] @ fertility[: len(AGES) - age] / 2
        people += demography.net_migration(year) * moving / moving.sum()
        totals.append(people.sum())
    return np.array(totals)


def fit_migration(profile, rates, start, totals, knots):
    """The net migration that brings the expected population nearest to `totals`, a series by year."""

    def gaps(thousands):
        trial = demography_of(profile, rates | {"migration": dict(zip(knots, 1000 * thousands, strict=True))})
        return (expected_totals(trial, start, totals.index[-1]) - totals.to_numpy()[1:]) / 1e6

    return dict(zip(knots, 1000 * least_squares(gaps, np.full(len(knots), 200.0)).x, strict=True))


def save(profile, name, coefficients):
    """Write these coefficients, by section or by dotted key, to one of a profile's files. Its others stay."""

    def rounded(value):
        if isinstance(value, dict):
            return {str(key): rounded(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return [rounded(inner) for inner in value]
        return value if isinstance(value, int) else float(f"{value:.5g}")

    file = PROFILES / profile / f"{name}.json"
    stored = json.loads(file.read_text("utf-8")) if file.exists() else {}
    for key, value in flat(rounded(coefficients)).items():
        *sections, last = key.split(".")
        functools.reduce(lambda place, section: place.setdefault(section, {}), sections, stored)[last] = value
    file.write_text(json.dumps(stored, indent=1) + "\n")
