"""Project 30 years, hide them, and project back from the last: how well do past earnings come back?"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import dynsim
from dynsim.economics.inequality import gini
from dynsim.scenario.loading import parse_overrides

YEARS, AGES = 30, (50, 60)
# All that a run's units say of the past itself.
RECORDS = "^(pension_years|pension_earnings|stated_pension)_"


def mean_earnings(people, ids):
    rows = people[people.person_id.isin(ids)]
    return (rows.hours * rows.wage * 52).groupby(rows.person_id).agg(["mean", "size"])


def backtest(folder, overrides):
    """Each person's mean earnings over the hidden years: `true`, and `drawn` from a survey of the last."""
    first = dynsim.load_scenario("base-function").start_year
    last, options = first + YEARS, {"report": False}
    truth = dynsim.run("base-function", folder / "truth", overrides=overrides | {"end_year": last}, **options)
    survey = truth.units(last)
    survey = survey.drop(columns=survey.filter(regex=RECORDS))
    survey["sex_1"] = survey.female_1.map({0: "male", 1: "female"})
    survey["sex_2"] = survey.female_2.map({0: "male", 1: "female"}).where(survey.adults == 2)
    keys = {key: value for key, value in overrides.items() if key != "population.units"}
    keys |= {"start_year": last, "end_year": last, "population.price_year": first}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dynsim.DataWarning)
        again = dynsim.run("base-function", folder / "again", overrides=keys, population=survey, **options)
    past = dynsim.histories(again, folder / "past").people().query(f"year >= {first}")

    source_ids = pd.read_csv(again.path / "unit_ids.csv").set_index("unit_id").source_unit_id
    theirs = again.people(last).assign(unit_id=lambda people: people.unit_id.map(source_ids))
    pairs = truth.people(last).query(f"{AGES[0]} <= age <= {AGES[1]}")
    pairs = pairs.merge(theirs, on=["unit_id", "sex", "age"], suffixes=("", "_again"), validate="1:1")
    true = mean_earnings(truth.people().query(f"year < {last}"), pairs.person_id).query(f"size == {YEARS}")
    drawn = mean_earnings(past, pairs.person_id_again)
    pairs = pairs.assign(
        true=pairs.person_id.map(true["mean"]), drawn=pairs.person_id_again.map(drawn["mean"])
    )
    return pairs[["true", "drawn"]].dropna()


def figures(earnings):
    """Drawn over true, and the correlation of their ranks."""
    spread = earnings.quantile(0.9) - earnings.quantile(0.1)
    return {
        "people": len(earnings),
        "level": earnings.drawn.mean() / earnings.true.mean(),
        "standard_deviation": earnings.drawn.std() / earnings.true.std(),
        "gini": np.divide(
            *(gini(earnings[name].to_numpy(), np.ones(len(earnings))) for name in ("drawn", "true"))
        ),
        "p90_less_p10": spread.drawn / spread.true,
        "rank_correlation": earnings.corr("spearman").iloc[0, 1],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    with tempfile.TemporaryDirectory() as folder:
        earnings = backtest(Path(folder), parse_overrides(parser.parse_args().set))
    print(pd.Series(figures(earnings)).round(3).to_string())


if __name__ == "__main__":
    main()
