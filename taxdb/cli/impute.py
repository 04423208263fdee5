"""`taxdb impute` and `taxdb check`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from taxdb.cli.options import listed, reading_flags
from taxdb.errors import InputError
from taxdb.tables.options import ReadOptions

app = typer.Typer()

Donors = Annotated[
    Path, typer.Argument(help="A reference database, or a schedule of them (.toml) with --year.")
]
Method = Annotated[str | None, typer.Option(help="smooth (the default), mahalanobis or paper.")]
SpecFile = Annotated[Path | None, typer.Option(help="A TOML file of what to match on.")]
Year = Annotated[int | None, typer.Option(help="The recipients' year, for a schedule.")]
DonorPeriod = Annotated[
    str | None,
    typer.Option(help="The donors' period, if it differs from --period.", rich_help_panel="Reading files"),
]


@app.command()
@reading_flags()
def impute(
    donors: Donors,
    recipients: Annotated[Path, typer.Argument(help="The unit table to impute for.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="Its ending picks the format.")],
    method: Method = None,
    draw: Annotated[str, typer.Option(help="mean, of the pool of donors, or random: one of them.")] = "mean",
    seed: Annotated[int, typer.Option(help="For random draws.")] = 0,
    spec: SpecFile = None,
    year: Year = None,
    taxes: Annotated[str, typer.Option(help="Donors' columns to impute as parts, comma-separated.")] = "",
    benefits: Annotated[str, typer.Option(help="Likewise. With the taxes, they add up to the total.")] = "",
    columns: Annotated[str, typer.Option(help="Other columns to impute: money, flags or text.")] = "",
    baseline: Annotated[
        Path | None, typer.Option(help="If DONORS are a reform: the same units before it.")
    ] = None,
    donor_period: DonorPeriod = None,
    *,
    options: ReadOptions,
) -> None:
    """Impute each recipient's disposable income from donors."""
    from taxdb.tables import check_output, write_batches

    check_output(output, donors, recipients, *filter(None, [baseline]))
    settings = {
        "method": method,
        "spec": spec,
        "parts": _parts(taxes, benefits),
        "columns": listed(columns),
        "baseline": baseline,
    }
    source, when = _open(donors, year, replace(options, period=donor_period or options.period), settings)
    write_batches(source.impute_batches(recipients, *when, draw=draw, seed=seed, options=options), output)


@app.command()
@reading_flags()
def check(
    donors: Donors,
    recipients: Annotated[Path | None, typer.Argument(help="Units that the donors should cover.")] = None,
    method: Method = None,
    spec: SpecFile = None,
    year: Year = None,
    folds: Annotated[int, typer.Option(help="Fifths of the donors to hold out in turn, 0 to 5.")] = 5,
    fill: Annotated[Path | None, typer.Option(help="Write the units that would fill the gaps here.")] = None,
    taxes: Annotated[
        str, typer.Option(help="Parts whose totals and caseloads to check, comma-separated.")
    ] = "",
    benefits: Annotated[str, typer.Option(help="Likewise.")] = "",
    donor_period: DonorPeriod = None,
    *,
    options: ReadOptions,
) -> None:
    """Report a database's errors by cross-validation, and how well it covers recipients."""
    from taxdb.tables import check_output, write_table

    if fill:
        if recipients is None:
            raise InputError("--fill needs RECIPIENTS: the gaps are the places where they lack donors.")
        check_output(fill, donors, recipients)
    reading = replace(options, period=donor_period or options.period)
    source, when = _open(
        donors, year, reading, {"method": method, "spec": spec, "parts": _parts(taxes, benefits)}
    )
    diagnosis = source.diagnose(recipients, *when, folds=folds, options=options)
    print(diagnosis)
    if fill and diagnosis.gap_units.empty:
        print(f"\nThere are no gaps to fill, so {fill} was not written.")
    elif fill:
        write_table(diagnosis.gap_units, fill)
        print(f"\nRun the {len(diagnosis.gap_units):,} units in {fill} through your model, and append them.")


def _parts(taxes: str, benefits: str) -> dict[str, int]:
    if both := set(listed(taxes)) & set(listed(benefits)):
        raise InputError(f"'{min(both)}' is under both --taxes and --benefits. List it once.")
    return dict.fromkeys(listed(taxes), -1) | dict.fromkeys(listed(benefits), 1)


def _open(
    donors: Path, year: int | None, options: ReadOptions, settings: dict[str, Any]
) -> tuple[Any, list[int]]:
    """The `Database` or `Schedule` that DONORS stands for, and the year if it takes one."""
    from taxdb import Database, Schedule

    given = {name: value for name, value in settings.items() if value}
    if donors.suffix.lower() != ".toml":
        if year is not None:
            raise InputError(f"--year needs a schedule (.toml), but {donors} is one database. Leave it out.")
        return Database(donors, options=options, **given), []
    if year is None:
        raise InputError(f"{donors} is a schedule. Give the recipients' year with --year.")
    if "baseline" in given:
        raise InputError(
            "--baseline is for one database. In a schedule, give each database a `baseline` file."
        )
    return Schedule.from_file(donors, options=options, **given), [year]
