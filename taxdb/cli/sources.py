"""`taxdb import`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from taxdb.cli.options import listed, reading_flags
from taxdb.errors import InputError
from taxdb.tables.options import ReadOptions

if TYPE_CHECKING:
    import pandas as pd

app = typer.Typer(
    help="Make a unit table from another model's output, or from a survey.", no_args_is_help=True
)

Output = Annotated[Path, typer.Option("--output", "-o", help="Its ending picks the format.")]


@app.command()
@reading_flags(period=False)
def euromod(
    file: Annotated[Path, typer.Argument(help="A person or household file, or a SimPaths policy schedule.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A table, or .toml for a policy schedule.")],
    unit: Annotated[str | None, typer.Option(help="The benefit-unit column, or 'links'.")] = None,
    amounts: Annotated[str, typer.Option(help="More money columns to add up, comma-separated.")] = "",
    keep: Annotated[str, typer.Option(help="Columns to copy from the reference person.")] = "",
    index: Annotated[float | None, typer.Option(help="For a schedule: yearly growth to deflate by.")] = None,
    money_period: Annotated[str, typer.Option("--period", help="What the file's money is for.")] = "month",
    *,
    options: ReadOptions,
) -> None:
    """Import EUROMOD or UKMOD output."""
    from taxdb.sources import convert_policy_schedule, from_euromod
    from taxdb.tables import check_output

    settings: dict[str, Any] = {"unit": unit, "amounts": listed(amounts), "keep": listed(keep)}
    settings["options"] = replace(options, period=money_period)
    if output.suffix.lower() == ".toml":
        convert_policy_schedule(file, output, index=index, **settings)
        print(f"Wrote {output}, with its databases beside it.")
        return
    if index is not None:
        raise InputError("--index is for a policy schedule. Leave it out, or end the output in .toml.")
    check_output(output, file)
    _write(from_euromod(file, **settings), output)


@app.command()
@reading_flags(period=False)
def levels(
    mapping: Annotated[Path, typer.Argument(help="A TOML file that names the files and maps their columns.")],
    output: Output,
    *,
    options: ReadOptions,
) -> None:
    """Import up to three files: households, units and people."""
    from taxdb.sources import from_levels
    from taxdb.sources.levels import mapped_files
    from taxdb.tables import check_output

    check_output(output, *mapped_files(mapping))
    _write(from_levels(mapping, options=options), output)


@app.command()
@reading_flags(period=False)
def frs(
    survey: Annotated[Path, typer.Argument(help="One year's zip file, or a folder that holds its files.")],
    output: Output,
    *,
    options: ReadOptions,
) -> None:
    """Import the UK's Family Resources Survey. It has been tried only on made-up files."""
    from taxdb.sources import from_frs
    from taxdb.sources.frs_files import survey_files
    from taxdb.tables import check_output

    check_output(output, *(survey_files(survey).values() if survey.is_dir() else [survey]))
    units = from_frs(survey, options=options)
    _write(units, output)
    homes = units.drop_duplicates("household_id")
    people = units["weight"] @ units["members"]
    print(f"The {len(homes):,} households gross to {homes['weight'].sum():,.0f}, with {people:,.0f} people.")
    print("Money is in the survey's cash, so give its year as population.price_year in a projection.")


@app.command()
def taxcalc(
    year: Annotated[int, typer.Option(help="The year of the law and the records.")],
    output: Output,
    reform: Annotated[Path | None, typer.Option(help="A reform in Tax-Calculator's JSON.")] = None,
) -> None:
    """Run Tax-Calculator on its own United States records."""
    from taxdb.sources import from_taxcalc
    from taxdb.tables import check_output

    check_output(output, reform)
    _write(from_taxcalc(year, reform=reform), output)


def _write(units: "pd.DataFrame", output: Path) -> None:
    from taxdb.tables import write_table

    write_table(units, output)
    people = f" of {units['members'].sum():,} people" if "members" in units else ""
    print(f"Wrote {len(units):,} units{people} to {output}.")
    if "disposable_income" in units:
        print(f"Disposable income, unweighted: {units['disposable_income'].sum():,.2f} a year.")
