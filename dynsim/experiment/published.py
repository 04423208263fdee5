"""The figures of van de Ven et al. (2025), doi:10.34196/ijm.00326, to set beside ours."""

import pandas as pd

from dynsim.analysis.distribution import FAMILY_TYPES

SOURCE = "van de Ven et al. (2025), International Journal of Microsimulation 18(2), doi:10.34196/ijm.00326"
YEAR = 2037
BORN = (1980, 1989)
GROUPS = ("all", *FAMILY_TYPES)
STATISTICS = ("mean", "correlation", "mean_difference", "sd_difference", "mean_absolute_difference")
LARGEST_HOURS_GAP = {"base": 2.5}
"""Section 4.3. The reform's is not stated."""

_TABLE_1 = {
    "base": (
        (84.26, 0.930, -12.07, 98.68, 36.93),
        (44.63, 0.960, 1.01, 58.10, 23.27),
        (84.73, 0.971, 3.50, 104.34, 55.34),
        (212.75, 0.816, -72.01, 191.77, 85.24),
        (307.99, 0.957, -0.32, 128.66, 57.83),
        (2.39, 0.807, -13.52, 45.88, 22.00),
        (33.36, 0.786, -22.34, 70.08, 26.08),
    ),
    "reform": (
        (105.64, 0.936, -17.34, 112.70, 43.10),
        (57.57, 0.947, -1.67, 66.99, 26.96),
        (121.36, 0.974, -2.28, 119.98, 62.81),
        (245.93, 0.868, -87.95, 214.95, 101.98),
        (384.35, 0.961, -10.82, 153.67, 68.49),
        (5.71, 0.860, -14.67, 47.00, 23.86),
        (41.68, 0.847, -27.79, 82.25, 32.27),
    ),
}
_TABLE_A1_MINUTES = (
    ("base", "function", 54.3, 87.0),
    ("base", "published", 54.5, 90.9),
    ("reform", "function", 54.4, 53.3),
    ("reform", "published", 55.7, 52.0),
)


def table1() -> pd.DataFrame:
    """The paper's Table 1, laid out as ours is."""
    rows = [
        (scenario, "published", group, *figures)
        for scenario, block in _TABLE_1.items()
        for group, figures in zip(GROUPS, block, strict=True)
    ]
    return pd.DataFrame(rows, columns=["scenario", "method", "group", *STATISTICS])


def timings() -> pd.DataFrame:
    """The paper's Table A1, in seconds."""
    rows = [(*names, 60 * solve, 60 * project) for *names, solve, project in _TABLE_A1_MINUTES]
    return pd.DataFrame(rows, columns=["scenario", "method", "solve_seconds", "project_seconds"])
