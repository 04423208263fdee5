"""`dynsim calc` and `dynsim parameters`."""

from pathlib import Path
from typing import Annotated, get_args

import typer

from taxdb.cli.options import reading_flags
from taxdb.tables import ReadOptions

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
    calculate_file(units, output, rules, year, options, cash)


@app.command()
def parameters(
    system: Annotated[str, typer.Argument(help=SYSTEM_HELP)] = "uk-2016",
    year: Year = None,
    reform: Reform = None,
    uprating: Uprating = None,
) -> None:
    """List a system's parameters, with their units, indexation and sources."""
    import numpy as np

    from dynsim.rules import load_system
    from dynsim.rules.calculate import policy_year
    from dynsim.rules.parameters import Money
    from dynsim.rules.system import TIMETABLE

    rules = load_system(system, reform=reform, uprating=uprating)
    year = policy_year(rules, year)
    # A reform of a dated law is typed in cash, so that is how its amounts are listed.
    prices = rules.price_level(year) if rules.long_run_year else None
    if prices:
        print(f"# {rules.name} in {year}. Amounts are in the cash of that year.")
    for key, entry in rules.parameters(year).items():
        if prices and entry["unit"] in get_args(Money):
            entry["value"] = np.round(np.multiply(entry["value"], prices), 2).tolist()
        notes = [
            entry["label"],
            entry["unit"],
            f"index: {entry['index']}",
            f"source: {entry['source']}",
            entry["note"],
        ]
        # The list serves as a reform, in which a stated value would replace the law's timetable.
        mark = "# " if TIMETABLE in entry["note"] else ""
        print(f"{mark}{key} = {_as_toml(entry['value'])}  # {'; '.join(filter(None, notes))}")
    for key, source in rules.sources.items():
        print(f"# {key}: {source}")


def _as_toml(value: bool | float | list[float]) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_toml, value))}]"
    return str(value).lower() if isinstance(value, bool) else f"{value:.12g}"
