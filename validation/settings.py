"""No setting fails in silence: try each numeric one across its allowed range, on a tiny projection.

It lists the settings that crash, give a number that is not finite, change nothing, or jump: a step of a
thousandth of the range moves a result by more than a tenth. A clear refusal is no fault. The solver's
settings are tried in the life-cycle model with the smallest grids, and the rest in the static one.
"""

import argparse
import warnings

import numpy as np
from pydantic import BaseModel

import dynsim
from validation.benchmarks.startup import SMALL_GRIDS

TINY = {"population.units": 300, "end_year": 2020, "behaviour.model": "static"}
LIFE_CYCLE = {"behaviour.model": "lifecycle", "behaviour.last_planned_year": 2017, "end_year": 2017}
LIFE_CYCLE |= SMALL_GRIDS
LIFE_CYCLE |= {"economy.hours": [20, 40], "economy.rent": 0, "homes": False, "health.foreseen": False}
# These set the size of the work, and not what is modelled.
LEFT_OUT = ("format_version", "seed", "end_year", "population.", "behaviour.grids.", "behaviour.last_")
WATCHED = ["employment_rate", "disposable_income", "consumption", "wealth", "pension_wealth"]
STEP, JUMP = 0.001, 0.1


def numeric_settings(section, prefix=""):
    """Each key, with its value and the ends of its range. An open end is ten times the value away."""
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, BaseModel):
            yield from numeric_settings(value, f"{prefix}{name}.")
        elif type(value) in (int, float):
            limits = {key: getattr(each, key) for each in field.metadata for key in each.__slots__}
            reach = 10 * (abs(value) or 1)
            least = limits.get("ge", limits["gt"] + abs(value) / 100 if "gt" in limits else value - reach)
            most = limits.get("le", limits["lt"] - 1e-6 if "lt" in limits else value + reach)
            yield prefix + name, value, type(value)(least), type(value)(most)


def outcome(overrides):
    """The summary and the last year's tables, None if it is refused, or else what went wrong."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", dynsim.DataWarning)
            warnings.simplefilter("error", RuntimeWarning)
            model = dynsim.Projection("base-function", overrides=overrides)
            model.run_model()
    except dynsim.InputError:
        return None
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    summary = model.summary
    if bad := [name for name in summary if not np.isfinite(summary[name]).all()]:
        return f"not finite: {', '.join(bad)}"
    return summary, model.units(), model.people()


def faults(base, key, value, least, most, steps):
    results = {each: outcome(base | {key: each}) for each in (least, most)}
    yield from (f"at {each:g}: {result}" for each, result in results.items() if isinstance(result, str))
    ran = {each: result for each, result in results.items() if isinstance(result, tuple)}
    if len(ran) == 2 and all(a.equals(b) for a, b in zip(ran[least], ran[most], strict=True)):
        yield f"no effect from {least:g} to {most:g}"
    for end, result in ran.items() if steps and isinstance(value, float) else ():
        inside = end + STEP * (most - least) * (1 if end == least else -1)
        near = outcome(base | {key: inside})
        if isinstance(near, str):
            yield f"at {inside:g}: {near}"
        elif near:
            before, after = result[0][WATCHED].iloc[-1], near[0][WATCHED].iloc[-1]
            moved = (after - before).abs() / np.maximum(before.abs(), after.abs())
            if moved.max() > JUMP:
                name = moved.idxmax()
                yield f"{name} jumps from {before[name]:.4g} at {end:g} to {after[name]:.4g} at {inside:g}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefixes", nargs="*", default=[""], help="only the keys that start with these")
    parser.add_argument("--no-steps", action="store_true", help="do not look for jumps, in half the time")
    options = parser.parse_args()
    tried = 0
    for key, *values in numeric_settings(dynsim.load_scenario("base-function")):
        if key.startswith(tuple(options.prefixes)) and not key.startswith(LEFT_OUT):
            base = TINY | LIFE_CYCLE if key.startswith("behaviour.preferences") else TINY
            tried += 1
            for fault in faults(base, key, *values, not options.no_steps):
                print(f"{key}: {fault}", flush=True)
    print(f"Tried {tried} settings.")


if __name__ == "__main__":
    main()
