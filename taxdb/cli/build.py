"""`taxdb build`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from taxdb.cli.options import reading_flags
from taxdb.tables.options import ReadOptions

app = typer.Typer()


@app.command()
@reading_flags()
def build(
    units: Annotated[Path, typer.Argument(help="A unit table, in the money of the year.")],
    calculator: Annotated[str, typer.Option(help="engine, taxcalc, policyengine-uk or file.py:name.")],
    year: Annotated[int, typer.Option(help="The year of the law.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="Its ending picks the format.")],
    reform: Annotated[Path | None, typer.Option(help="A reform, in the calculator's own format.")] = None,
    *,
    options: ReadOptions,
) -> None:
    """Make a reference database by running a calculator on a unit table."""
    from taxdb import calculators
    from taxdb.tables import check_output, write_table

    check_output(output, units, reform)
    model = calculators.load_calculator(calculator)
    database = calculators.build(units, model, year=year, reform=reform, options=options, progress=_report)
    write_table(database, output)
    print(
        f"Wrote {len(database):,} units to {output}, assessed for {year} by {model.name} ({model.version})."
    )


def _report(done: int, total: int) -> None:
    if done < total:
        print(f"Assessed {done:,} of {total:,} units.", file=sys.stderr)
