"""`dynsim calibrate` and `dynsim elasticities`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from dynsim.cli.run import Assignments

app = typer.Typer()

Base = Annotated[str, typer.Option(metavar="NAME", help="A scenario file, or a bundled name.")]
Vary = Annotated[
    list[str],
    typer.Option(metavar="KEY[=STEP]", help="A setting to fit, and a change that matters. Repeatable."),
]


@app.command()
def calibrate(
    targets: Annotated[Path, typer.Argument(help="A table of the statistics to aim at.")],
    vary: Vary,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The fitted settings, as TOML.")
    ],
    scenario: Base = "base-function",
    assignments: Assignments = None,
    rounds: Annotated[int, typer.Option(min=1, help="The most steps to take.")] = 5,
) -> None:
    """Fit a scenario's settings to your statistics, by the method of moments."""
    from dynsim.calibration import moments
    from dynsim.calibration.targets import read_targets
    from dynsim.scenario import load_scenario
    from dynsim.scenario.loading import parse_overrides
    from taxdb.errors import InputError
    from taxdb.support.files import replacing

    steps = dict.fromkeys(each for each in vary if "=" not in each)
    steps |= parse_overrides([each for each in vary if "=" in each])
    for key, step in steps.items():
        if step is not None and not (isinstance(step, int | float) and step > 0):
            raise InputError(f"--vary {key} has the step {step!r}. Give a number above 0, or none.")
    if output.suffix != ".toml" or not output.parent.is_dir() or output.resolve() == Path(scenario).resolve():
        raise InputError(
            f"{output} cannot take the fitted settings. Name a .toml file of its own, in a folder."
        )
    start = load_scenario(scenario, overrides=parse_overrides(assignments or []))
    fit = moments.calibrate(
        start, read_targets(targets), steps, rounds, lambda line: print(line, file=sys.stderr)
    )
    with replacing(output) as scratch:
        scratch.write_text("".join(f"{key} = {value:.6g}\n" for key, value in fit.settings.items()), "utf-8")
    print(fit.statistics.to_string(float_format="{:,.4g}".format))
    print(f"Wrote {output}. Put its lines at the top of a scenario, or in a profile.")


@app.command()
def elasticities(scenario: Base = "base-function", assignments: Assignments = None) -> None:
    """Show how employment and hours respond, by group, when work pays 10% more."""
    from dynsim.calibration.elasticities import elasticities as measure
    from dynsim.projection.inputs import ScenarioInputs
    from dynsim.scenario import load_scenario
    from dynsim.scenario.loading import parse_overrides

    inputs = ScenarioInputs.of(load_scenario(scenario, overrides=parse_overrides(assignments or [])))
    print(measure(inputs).to_string(float_format="{:.2f}".format, na_rep="nobody"))
