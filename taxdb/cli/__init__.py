"""The `taxdb` command."""

from taxdb.cli import build, export, impute, sources
from taxdb.cli.console import launch, new_app

app = new_app("Impute taxes and benefits by matching benefit units to donors in a reference database.")
app.add_typer(impute.app)
app.add_typer(build.app)
app.add_typer(sources.app, name="import")
app.add_typer(export.app, name="export")


def main() -> None:
    """The `taxdb` command."""
    launch(app)
