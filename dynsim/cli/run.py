"""`dynsim run` and `dynsim histories`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from dynsim import Run, Study

app = typer.Typer()

SCENARIO_HELP = "A scenario file, or a bundled name, such as base-database, base-function or us-taxcalc."
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a scenario key, as in end_year=2030. Repeatable."
    ),
]
Replications = Annotated[
    int | None, typer.Option(metavar="N", help="Make N runs, with the seeds seed, seed + 1, ...")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Use N local processes.", show_default="one a run, up to one a core"),
]


@app.command()
def run(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="A new or empty folder.")],
    scenario: Annotated[str | None, typer.Argument(help=SCENARIO_HELP, show_default="base-database")] = None,
    assignments: Assignments = None,
    reform: Annotated[
        str | None, typer.Option(metavar="FILE", help="A reform's file or bundled name: transfers.reform.")
    ] = None,
    replications: Replications = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the folder's last whole year.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the run in the folder.")] = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
    report: Annotated[bool, typer.Option(help="Write each run's report.html.")] = True,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")] = False,
) -> None:
    """Project a population year by year, and write its units, people, summary and report to a folder."""
    from dynsim import api
    from dynsim.runs.manifest import find_manifest, resume_command
    from dynsim.scenario.loading import parse_overrides

    try:
        result = api.run(
            scenario,
            output,
            overrides=parse_overrides(assignments or []),
            reform=reform,
            replications=replications,
            resume=resume,
            overwrite=overwrite,
            scheduler=scheduler,
            workers=workers,
            report=report,
            progress=not quiet,
        )
    except KeyboardInterrupt:
        if (manifest := find_manifest(output)) and not manifest["finished"]:
            print(f"Stopped. Continue with: {resume_command(output)}", file=sys.stderr)
        raise typer.Exit(130) from None
    if not quiet:
        _announce(result)


@app.command()
def histories(
    run: Annotated[Path, typer.Argument(help="A finished run's folder.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="A new or empty folder.")],
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")] = False,
) -> None:
    """Give each adult of a run's first year a past from 18: work, pay, partners, children and taxes."""
    from dynsim import api

    made = api.histories(run, output, progress=not quiet)
    if not quiet:
        print(f"{made.record['assumption']}\nWrote {made.years[0]} to {made.years[-1]} in {made.path}")


def _announce(result: "Run | Study") -> None:
    from dynsim.runs.reader import REPORT, SUMMARY

    manifest = result.manifest
    for number, variant in enumerate(manifest.get("variants", [manifest]), start=1):
        for note in variant["policy"].get("reform", {}).get("notes", []):
            print(note)
        if balance := variant["scenario"]["balance"]:
            where = f"Variant {number}: the" if variant.get("values") else "The"
            value = balance["solved"]["value"]
            gap = balance["solved"]["gap"]
            print(f"{where} budget balances at {balance['solve']} = {value:.6g}, with a gap of {gap:.2%}.")
    what = f"{len(manifest['runs'])} run(s)" if "runs" in manifest else "the run"
    first = result.path / (REPORT if (result.path / REPORT).exists() else SUMMARY)
    print(f"Finished {what}. See {first}")
