"""The page's routes and its server."""

import functools
import tempfile
import threading
import warnings
from importlib.resources import files
from pathlib import Path
from typing import Any

from flask import Flask, Response, jsonify, render_template, request, send_file
from werkzeug.serving import make_server

from dynsim.households.countries import Countries
from dynsim.households.web import charts
from dynsim.households.web.question import Question
from dynsim.rules import System
from taxdb.errors import DataWarning, InputError
from taxdb.tables import write_table

# Nothing comes from elsewhere, and no text can become a script. Plotly sets styles in line.
POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:"
# Python's record of warnings is shared by all threads.
_ONE_AT_A_TIME = threading.Lock()


def create_app(progloc: Path | None = None) -> Flask:
    countries = Countries(progloc, None, None)
    systems = {where.system.iso3: where.system for where in countries.own_years() if where.wages.get("AW")}
    app = Flask(__name__)
    app.add_url_rule("/", "page", lambda: render_template("index.html", systems=systems.values()))
    app.add_url_rule("/plotly.js", "plotly", _plotly)
    app.add_url_rule("/results", "results", functools.partial(_results, systems))
    app.add_url_rule("/households.csv", "download", functools.partial(_download, systems))
    app.register_error_handler(InputError, lambda error: (jsonify(error=str(error)), 400))
    app.after_request(_with_policy)
    return app


def serve_page(host: str, port: int, progloc: Path | None) -> None:
    """Serve until interrupted."""
    app = create_app(progloc)
    try:
        server = make_server(host, port, app, threaded=True)
    except SystemExit:  # Werkzeug has said why, and would leave with status 1.
        raise InputError(f"Cannot listen on {host}, port {port}. Choose another with --port.") from None
    address = f"[{host}]" if ":" in host else host
    print(f"Open http://{address}:{server.server_port}/ in a browser. Ctrl+C stops the server.", flush=True)
    server.serve_forever()


def _plotly() -> Response:
    return send_file(str(files("plotly") / "package_data" / "plotly.min.js"), "text/javascript")


def _results(systems: dict[str, System]) -> Response:
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        question = Question.from_form(request.args, systems)
        household = question.household()
        married, single = question.by_earnings(married=True), question.by_earnings(married=False)
        budgets = question.budgets()
    figures: dict[str, Any] = {
        "components": charts.taxes_and_benefits(household),
        "participation": charts.participation(married, single),
        "benefits": charts.benefit_parts(household),
        "formalisation": charts.formalisation(married if question.married else single),
        "budget": charts.budget(budgets, question.focus.currency),
        "marginal": charts.marginal(budgets, question.focus.currency),
    }
    notes = list(dict.fromkeys(str(each.message) for each in caught if each.category is DataWarning))
    return jsonify(figures=figures, table=charts.table(household), notes=notes)


def _download(systems: dict[str, System]) -> Response:
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # The page has shown them.
        path = Path(folder, "households.csv")
        write_table(Question.from_form(request.args, systems).household(), path)
        headers = {"Content-Disposition": f"attachment; filename={path.name}"}
        return Response(path.read_bytes(), mimetype="text/csv", headers=headers)


def _with_policy(response: Response) -> Response:
    response.headers["Content-Security-Policy"] = POLICY
    response.headers["X-Content-Type-Options"] = "nosniff"
    return response
