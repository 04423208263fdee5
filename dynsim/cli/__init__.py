"""The `dynsim` command."""

from dynsim.cli import calc, calibrate, compare, cost, export, households, run, survey
from taxdb.cli.console import launch, new_app

app = new_app("Project a population decades ahead, and see what a tax or benefit reform does to it.")
for commands in (cost, run, compare, calibrate, calc, households, export):
    app.add_typer(commands.app)
app.add_typer(survey.app, name="survey")


def main() -> None:
    """Run the command that the arguments name."""
    launch(app)
