"""`taxdb export`."""

import re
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
    year: Annotated[
        int | None,
        typer.Option(help="The year of its disability awards. By default, that in the output's name."),
    ] = None,
    *,
    options: ReadOptions,
) -> None:
    """Write a person file for EUROMOD or UKMOD, whose output `taxdb import euromod` reads back."""
    from taxdb.sources import to_euromod
    from taxdb.sources.euromod_input import TAKE_UP_ADVICE
    from taxdb.tables import check_output, write_table

    check_output(output, units)
    if year is None and (named := re.fullmatch(r"uk_(20\d\d)_\w+", output.stem.lower())):
        year = int(named[1])
    people = to_euromod(units, year=year, options=options)
    write_table(people, output)
    print(f"Wrote {len(people):,} people in {people['idhh'].iloc[-1]:,} households to {output}.")
    print(TAKE_UP_ADVICE)
