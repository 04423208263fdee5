"""`dynsim cost`."""

from pathlib import Path
from typing import Annotated

import typer

from dynsim.cli.compare import Output, Welfare
from dynsim.cli.run import Assignments, Replications, Scheduler, Workers

app = typer.Typer()


@app.command()
def cost(
    reform: Annotated[
        list[str], typer.Argument(help="A reform file or a bundled name. Several are combined.")
    ],
    output: Output,
    scenario: Annotated[str, typer.Option(help="The base: a file or a bundled name.")] = "base-database",
    assignments: Assignments = None,
    base: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The base run's folder.", show_default="an earlier costing's, or new"
        ),
    ] = None,
    year: Annotated[
        int | None,
        typer.Option(help="The year of the winners and losers.", show_default="the reform's first"),
    ] = None,
    welfare: Welfare = False,
    replications: Replications = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
) -> None:
    """Cost a reform: project with and without it, print the answer, and write the report."""
    from dynsim.costing import cost
    from dynsim.scenario import parse_overrides

    comparison = cost(
        reform,
        output,
        scenario=scenario,
        overrides=parse_overrides(assignments or []),
        base=base,
        replications=replications,
        year=year,
        welfare=welfare,
        scheduler=scheduler,
        workers=workers,
        progress=not quiet,
    )
    print(f"{comparison}\n\nWrote {output / 'report.html'}")
