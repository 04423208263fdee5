"""The published methods, one recipient at a time, straight from the paper's text."""

import numpy as np

LOW, HIGH = 225 * 52, 710 * 52


def keys(unit):
    """The unit's stratum at each of the three levels, and at the fallbacks after them."""
    band = (unit.private_income >= LOW) + (unit.private_income >= HIGH)
    young, older, retired = unit.children_under_5, unit.children_5_plus, unit.age >= 67
    hours = sorted((unit.hours_1, unit.hours_2))
    labour = [(h > 0) + (h >= 30) for h in hours]
    broad = [unit.adults, retired, band]
    return [
        [*broad, unit.age < 45, min(young, 2), min(older, 3), unit.rent > 0, *labour],
        [*broad, min(young, 1), min(older, 3), *(h > 0 for h in hours)],
        [*broad, min(young + older, 3)],
        broad,
        broad[:2],
        broad[:1],
        [],
    ]


def stratum(unit, donors, least=1):
    for level, key in enumerate(keys(unit)):
        found = [donor for donor in donors if keys(donor)[level] == key]
        if len(found) >= least or not key:
            return level + 1, found
    raise AssertionError("the last level holds everyone")


def pooled(unit, pool, distances, disregard):
    weights = [donor.weight / max(gap, disregard) for donor, gap in zip(pool, distances, strict=True)]
    transfers = []
    for donor in pool:
        transfer = donor.disposable_income - donor.private_income
        if unit.private_income >= LOW and donor.private_income >= LOW:
            transfer *= unit.private_income / donor.private_income
        transfers.append(transfer)
    return unit.private_income + np.average(transfers, weights=weights)


def paper(unit, donors):
    level, found = stratum(unit, donors)
    values = sorted({d.private_income for d in found}, key=lambda v: (abs(v - unit.private_income), v))[:4]
    pool = [donor for donor in found if donor.private_income in values]
    return level, pooled(unit, pool, [abs(d.private_income - unit.private_income) for d in pool], 52)


def mahalanobis(unit, donors, names, income_weight):
    def point(row):
        return np.array([getattr(row, name) for name in ("private_income", *names)], dtype=float)

    covariance = np.cov([point(d) for d in donors], rowvar=False, aweights=[d.weight for d in donors], ddof=0)
    metric = np.linalg.pinv(covariance, rcond=1e-12)
    metric[0, 0] += (income_weight**2 - 1) / covariance[0, 0]

    def distance(donor):
        gap = point(donor) - point(unit)
        return np.sqrt(gap @ metric @ gap)

    level, found = stratum(unit, donors, least=5)
    pool = sorted(found, key=distance)[:5]
    return level, pooled(unit, pool, map(distance, pool), 52 * income_weight / np.sqrt(covariance[0, 0]))
