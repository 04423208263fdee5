"""`taxdb export`."""

from pathlib import Path
from typing import Annotated

import typer

from taxdb.cli.options import reading_flags
from taxdb.tables.options import ReadOptions

app = typer.Typer(help="Write a unit table as another model's input.", no_args_is_help=True)


@app.command()
@reading_flags()
def euromod(
    units: Annotated[Path, typer.Argument(help="A unit table, in the cash of the year to be run.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="End it in .txt, as EUROMOD expects.")],
    *,
    options: ReadOptions,
) -> None:
    """Write a person file for EUROMOD or UKMOD, whose output `taxdb import euromod` reads back."""
    from taxdb.sources import to_euromod
    from taxdb.tables import check_output, write_table

    check_output(output, units)
    people = to_euromod(units, options=options)
    write_table(people, output)
    print(f"Wrote {len(people):,} people in {people['idhh'].iloc[-1]:,} households to {output}.")
