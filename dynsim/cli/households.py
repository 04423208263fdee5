"""`dynsim mtr`, `dynsim households` and `dynsim serve`."""

import inspect
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dynsim.cli.calc import SYSTEM_HELP, Output, Reform, Uprating, Year, say_whose_law
from dynsim.households.arguments import ARGUMENTS, Argument
from taxdb.cli.options import Command, reading_flags
from taxdb.errors import InputError
from taxdb.tables import ReadOptions

if TYPE_CHECKING:
    import pandas as pd

app = typer.Typer()

Calculator = Annotated[
    str | None,
    typer.Option(help="Another model: taxcalc, policyengine-uk, or file.py:name. It needs --year."),
]
Progloc = Annotated[Path | None, typer.Option(help="A folder of country folders of your own.")]


@app.command()
@reading_flags()
def mtr(
    units: Annotated[Path, typer.Argument(help="A unit table.")],
    output: Output,
    system: Annotated[str | None, typer.Option(help=SYSTEM_HELP)] = None,
    calculator: Calculator = None,
    database: Annotated[
        Path | None, typer.Option(help="A reference database, or a schedule's TOML file.")
    ] = None,
    year: Year = None,
    reform: Reform = None,
    uprating: Uprating = None,
    increase: Annotated[float, typer.Option(help="The rise in pay, as a share of it.")] = 0.03,
    method: Annotated[str | None, typer.Option(help="How to impute: smooth, mahalanobis or paper.")] = None,
    *,
    options: ReadOptions,
) -> None:
    """Give each earner's marginal tax rate and its parts, as EUROMOD's add-on does."""
    from dynsim.households import marginal_rates
    from dynsim.rules import load_system
    from dynsim.rules.catalogue import DEFAULT_SYSTEM
    from taxdb.calculators import load_calculator
    from taxdb.calculators.loading import ENGINE
    from taxdb.tables import check_output, write_table

    check_output(output, units, database)
    if [system, calculator, database].count(None) != 2 or (uprating and not system):
        raise InputError("Give either --system (with --uprating, if any), --calculator or --database.")
    if system is not None:
        source: Any = load_system(system, reform=reform, uprating=uprating)
        say_whose_law(source, year)
    else:
        source = database or load_calculator(str(calculator))
    if calculator == ENGINE:
        say_whose_law(load_system(DEFAULT_SYSTEM), year)
    reform = None if system else reform
    rates = marginal_rates(
        units, source, year=year, increase=increase, method=method, reform=reform, options=options
    )
    write_table(rates, output)


def _household_options(command: Command) -> Command:
    """Replace the command's `**arguments` by an option for each of TaxFit's."""
    *own, _ = inspect.signature(command).parameters.values()
    command.__signature__ = inspect.Signature([*own, *map(_option, ARGUMENTS)])  # type: ignore[attr-defined]
    return command


def _option(argument: Argument) -> inspect.Parameter:
    panel = "The household (lists and ranges give every combination)"
    flag = argument.kind == "flag"
    option = typer.Option(
        argument.option,
        help=argument.description,
        show_default=False if flag else argument.default,
        rich_help_panel=panel,
    )
    kind: Any = bool | None if flag else str | None
    annotation = Annotated[kind, option]
    return inspect.Parameter(
        argument.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


@app.command()
@reading_flags(period=False)
@_household_options
def households(
    output: Output,
    country: Annotated[
        str, typer.Option(help="ISO3 codes, systems such as uk-2026, or folders, with commas between.")
    ] = "",
    calculator: Calculator = None,
    year: Annotated[str | None, typer.Option(help="Years.", show_default="each country's own")] = None,
    surveyfile: Annotated[
        Path | None, typer.Option(help="Households from a file with TaxFit's columns.")
    ] = None,
    yeararg: Annotated[bool, typer.Option("--yeararg", help="Use --year, not the survey's.")] = False,
    outvars: Annotated[
        str, typer.Option(help="trim, core, extended, all, or units for a unit table.")
    ] = "core",
    indicators: Annotated[bool, typer.Option("--indicators", help="Add the work incentives.")] = False,
    progressivity: Annotated[
        Path | None, typer.Option(help="Also write the Kakwani index to this file.")
    ] = None,
    reform: Reform = None,
    progloc: Progloc = None,
    earningsfile: Annotated[Path | None, typer.Option(help="A table of iso3, year, aw and min.")] = None,
    *,
    options: ReadOptions,
    **arguments: Any,
) -> None:
    """Calculate taxes and benefits for hypothetical households, as the IMF's TaxFit does."""
    from dynsim.households.hypothetical import household_batches
    from taxdb.tables import check_output, write_batches

    check_output(output, surveyfile, earningsfile)
    batches = household_batches(
        country,
        calculator=calculator,
        year=year,
        surveyfile=surveyfile,
        yeararg=yeararg,
        outvars=outvars,
        indicators=indicators,
        reform=reform,
        progloc=progloc,
        earningsfile=earningsfile,
        options=options,
        **arguments,
    )
    if progressivity is not None:
        check_output(progressivity, surveyfile, earningsfile)
        if outvars == "units" or progressivity.resolve() == output.resolve():
            raise InputError("--progressivity needs a file of its own, and an --outvars other than units.")
        batches = _with_progressivity(batches, progressivity)
    write_batches(batches, output)


def _with_progressivity(batches: Iterable["pd.DataFrame"], path: Path) -> Iterator["pd.DataFrame"]:
    import pandas as pd

    from dynsim.households.kakwani import COLUMNS, OPTIONAL, progressivity
    from taxdb.tables import write_table

    kept = []
    for batch in batches:
        kept.append(batch.filter([*COLUMNS, *OPTIONAL]))
        yield batch
    write_table(progressivity(pd.concat(kept)), path)


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on. The page has no login.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 picks a free one.")] = 8000,
    progloc: Progloc = None,
) -> None:
    """Serve web pages, which work offline, for one household and for costing a reform."""
    from taxdb.errors import import_extra

    import_extra("flask", "serve")
    from dynsim.cli.page_costing import ReadyCosting
    from dynsim.households.web.app import serve_page

    with closing(ReadyCosting()) as costing:
        serve_page(host, port, progloc, costing)
