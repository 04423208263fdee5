"""`dynsim cost`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dynsim.cli.compare import Output, Welfare
from dynsim.cli.run import Assignments, Replications, Scheduler, Workers
from taxdb.errors import InputError

app = typer.Typer()


@app.command()
def cost(
    reform: Annotated[
        list[str], typer.Argument(help="A reform file or a bundled name. Several are combined.")
    ],
    output: Output,
    scenario: Annotated[
        str | None,
        typer.Option(
            help="The base: a file or a bundled name, such as uk-2026.",
            show_default="the reform's `base`, or base-database",
        ),
    ] = None,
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
    direct: Annotated[
        bool, typer.Option("--direct", help="Skip the reform's projection, and so its changes in behaviour.")
    ] = False,
    side_by_side: Annotated[
        bool, typer.Option("--side-by-side", help="Cost each of several reforms on its own.")
    ] = False,
    stacked: Annotated[
        bool, typer.Option("--stacked", help="Cost each of several reforms on top of those before it.")
    ] = False,
    welfare: Welfare = False,
    replications: Replications = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
) -> None:
    """Cost a reform: project with and without it, print the answer, and write the report."""
    from dynsim.costing import cost, cost_several
    from dynsim.scenario.loading import parse_overrides

    if side_by_side and stacked:
        raise InputError("Give --side-by-side or --stacked, not both.")
    if welfare and (side_by_side or stacked):
        raise InputError("--welfare is for one reform at a time.")
    options: dict[str, Any] = {
        "scenario": scenario,
        "overrides": parse_overrides(assignments or []),
        "base": base,
        "replications": replications,
        "year": year,
        "direct": direct,
        "scheduler": scheduler,
        "workers": workers,
        "progress": not quiet,
    }
    if side_by_side or stacked:
        answer = str(cost_several(reform, output, stacked=stacked, **options))
    else:
        answer = str(cost(reform, output, welfare=welfare, **options))
    print(f"{answer}\n\nWrote {output / 'report.html'}")
