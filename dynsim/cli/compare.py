"""`dynsim compare` and `dynsim validate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from taxdb.cli.options import listed

app = typer.Typer()

Output = Annotated[Path, typer.Option("--output", "-o", help="The folder for report.html and the tables.")]
Variant = Annotated[int | None, typer.Option(help="The variant's number, if that folder holds a sweep.")]
Welfare = Annotated[
    bool, typer.Option("--welfare", help="Also give equivalent variations and deadweight loss.")
]


@app.command()
def compare(
    base: Annotated[Path, typer.Argument(help="The base run's folder.")],
    reform: Annotated[Path, typer.Argument(help="The reform run's folder.")],
    output: Output,
    year: Annotated[
        int | None,
        typer.Option(help="The year of the winners and losers.", show_default="the first that it affects"),
    ] = None,
    cohorts: Annotated[
        str | None, typer.Option(help="Years of birth for the age profiles, such as 1960-69,1985.")
    ] = None,
    discount_rate: Annotated[float, typer.Option(help="A year, for the totals over life.")] = 0.0,
    allow: Annotated[
        list[str] | None, typer.Option(help="A scenario key or section that may differ, besides policy.")
    ] = None,
    base_variant: Variant = None,
    reform_variant: Variant = None,
    histories: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The base's histories, so that more lives are whole.")
    ] = None,
    welfare: Welfare = False,
) -> None:
    """Show the effects of a reform: revenue, winners and losers, inequality, work and lifetimes."""
    from dynsim.report.comparison import compare

    comparison = compare(
        base,
        reform,
        output,
        year=year,
        cohorts=listed(cohorts) if cohorts else (),
        discount_rate=discount_rate,
        allow=[key for keys in allow or () for key in listed(keys)],
        base_variant=base_variant,
        reform_variant=reform_variant,
        histories=histories,
        welfare=welfare,
    )
    print(f"{comparison}\n\nWrote {output / 'report.html'}")


@app.command()
def validate(
    output: Output,
    scenario: Annotated[
        str | None,
        typer.Argument(
            help="A scenario file, or a bundled name such as uk-2026.", show_default="the paper's experiment"
        ),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key of all six runs' scenarios."),
    ] = None,
) -> None:
    """Test imputation against the rules that it stands in for, over six whole projections."""
    from dynsim.experiment.validate import validate
    from dynsim.scenario.loading import parse_overrides

    overrides = parse_overrides(assignments or [])
    experiment = validate(
        output, scenario=scenario, overrides=overrides, progress=lambda text: print(text, file=sys.stderr)
    )
    print(f"{experiment}\n\nWrote {output / 'report.html'}")
