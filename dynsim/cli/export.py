"""`dynsim export`."""

from pathlib import Path
from typing import Annotated

import typer

from dynsim.cli.run import Assignments

app = typer.Typer()


@app.command()
def export(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="A folder for the files.")],
    scenario: Annotated[str, typer.Argument(help="A scenario file, or a bundled name.")] = "base-database",
    year: Annotated[
        list[int] | None,
        typer.Option(help="A year to write a file for. Repeatable.", show_default="the first"),
    ] = None,
    country: Annotated[str, typer.Option(help="The model's code, which starts each file's name.")] = "uk",
    assignments: Assignments = None,
) -> None:
    """Write the units that a scenario needs databases of as EUROMOD person files, to run in that model."""
    from dynsim.runs.export import export_units
    from dynsim.scenario import load_scenario
    from dynsim.scenario.loading import parse_overrides
    from taxdb.sources.euromod_input import TAKE_UP_ADVICE

    checked = load_scenario(scenario, overrides=parse_overrides(assignments or []))
    *people, policies = export_units(checked, year or [], output, country)
    print(f"Wrote {', '.join(map(str, people))}.")
    print(TAKE_UP_ADVICE)
    print(f"Run each through its year's system, with no uprating, and put the results in {output}. Then run:")
    print(f"  taxdb import euromod {policies} -o schedule.toml")
