"""`dynsim calc` and `dynsim parameters`."""

from pathlib import Path
from typing import Annotated

import typer

from taxdb.cli.options import reading_flags
from taxdb.tables import ReadOptions

app = typer.Typer()

SYSTEM_HELP = "A bundled system such as uk-2016, an ISO3 code, or a country's folder."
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
    *,
    options: ReadOptions,
) -> None:
    """Calculate each unit's taxes and benefits by law. The output is a reference database."""
    from dynsim.rules import load_system
    from dynsim.rules.calculate import calculate_file

    calculate_file(units, output, load_system(system, reform=reform, uprating=uprating), year, options)


@app.command()
def parameters(
    system: Annotated[str, typer.Argument(help=SYSTEM_HELP)] = "uk-2016",
    year: Year = None,
    reform: Reform = None,
    uprating: Uprating = None,
) -> None:
    """List a system's parameters, with their units, indexation and sources."""
    from dynsim.rules import load_system
    from dynsim.rules.calculate import policy_year
    from dynsim.rules.system import TIMETABLE

    rules = load_system(system, reform=reform, uprating=uprating)
    for key, entry in rules.parameters(policy_year(rules, year)).items():
        notes = [entry["unit"], f"index: {entry['index']}", f"source: {entry['source']}", entry["note"]]
        # The list serves as a reform, in which a stated value would replace the law's timetable.
        mark = "# " if TIMETABLE in entry["note"] else ""
        print(f"{mark}{key} = {_as_toml(entry['value'])}  # {'; '.join(filter(None, notes))}")
    for key, source in rules.sources.items():
        print(f"# {key}: {source}")


def _as_toml(value: bool | float | list[float]) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_toml, value))}]"
    return str(value).lower() if isinstance(value, bool) else f"{value:.12g}"
