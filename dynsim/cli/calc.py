"""`dynsim calc` and `dynsim parameters`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from taxdb.cli.options import reading_flags
from taxdb.errors import note
from taxdb.tables import ReadOptions

if TYPE_CHECKING:
    from dynsim.rules import System

app = typer.Typer()

SYSTEM_HELP = "A bundled system such as uk-2026, an ISO3 code, or a country's folder."
Output = Annotated[
    Path, typer.Option("--output", "-o", help="The file to write; its ending picks the format.")
]
Year = Annotated[int | None, typer.Option(help="The policy year.", show_default="the system's own")]
Uprating = Annotated[
    str | None,
    typer.Option(
        help="What amounts follow: prices, earnings or triple_lock.", show_default="the system's own"
    ),
]
Reform = Annotated[
    list[str] | None,
    typer.Option(
        help="A reform file, or a bundled one such as income-tax-plus-10. Repeat it to combine them."
    ),
]


@app.command()
@reading_flags()
def calc(
    units: Annotated[Path, typer.Argument(help="A unit table.")],
    output: Output,
    system: Annotated[str, typer.Option(help=SYSTEM_HELP)] = "uk-2016",
    year: Year = None,
    reform: Reform = None,
    uprating: Uprating = None,
    cash: Annotated[
        bool,
        typer.Option("--cash", help="Money is in the year's cash, not in the system's own year's prices."),
    ] = False,
    *,
    options: ReadOptions,
) -> None:
    """Calculate each unit's taxes and benefits by law. The output is a reference database."""
    from dynsim.rules import load_system
    from dynsim.rules.calculate import calculate_file

    rules = load_system(system, reform=reform, uprating=uprating)
    say_whose_law(rules, year, cash=cash)
    calculate_file(units, output, rules, year, options, cash)


@app.command()
def parameters(
    system: Annotated[
        str, typer.Argument(help=f"{SYSTEM_HELP} Or another model: policyengine-uk or taxcalc.")
    ] = "uk-2016",
    words: Annotated[
        list[str] | None, typer.Argument(help="Words to search for, such as: basic rate.", show_default=False)
    ] = None,
    year: Year = None,
    reform: Reform = None,
    uprating: Uprating = None,
) -> None:
    """Search a model's parameters by label, and print the lines to paste into a reform. Or list them all."""
    from dynsim.parameters.printing import parameter_lines

    print("\n".join(parameter_lines(system, words or [], year, reform, uprating)))


def say_whose_law(system: "System", year: int | None, *, cash: bool = False) -> None:
    """Asked for a recent year, an old law and constant prices each give figures that look current."""
    from dynsim.rules.catalogue import later_system

    if year is None or year == system.year:
        return
    money = f"the cash of {year}" if cash else f"the prices of {system.year}"
    if later := later_system(system.name):
        note(f"This is the law of {system.year} carried to {year}, in {money}. Today's is --system {later}.")
    elif system.long_run_year is not None and not cash:
        note(f"This is the law of {year}, and money in and out is in {money}.")
