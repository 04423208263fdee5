"""Fit the profile `uk-2026` to official tables."""

from validation import fitting
from validation.fit_uk_2026.demography import fit_rates
from validation.fit_uk_2026.official import Official

PROFILE = "uk-2026"
YEAR = 2026

if __name__ == "__main__":
    official = Official(fitting.statistics_folder(__doc__, PROFILE))
    fitting.save(PROFILE, "rates", fit_rates(official, PROFILE, YEAR))
