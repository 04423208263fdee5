"""The page's routes and its server."""

import functools
import logging
import tempfile
from contextlib import closing
from importlib.resources import files
from pathlib import Path
from typing import Any

from flask import Flask, Response, jsonify, render_template, request, send_file
from werkzeug.exceptions import HTTPException
from werkzeug.serving import make_server

from dynsim.households.arguments import REGIONS
from dynsim.households.countries import Countries
from dynsim.households.web import charts, money
from dynsim.households.web.cost_page import cost_routes
from dynsim.households.web.guards import RequestHandler, guard, refusal
from dynsim.households.web.jobs import Costing, JobQueue
from dynsim.households.web.question import Question, recorded_warnings
from dynsim.rules import System
from dynsim.rules.catalogue import TODAYS_SYSTEM, later_system
from taxdb.errors import InputError
from taxdb.tables import write_table
from taxdb.tables.spreadsheets import without_formulas

# Nothing comes from elsewhere, and no text can become a script. Plotly sets styles in line.
POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:"


def create_app(progloc: Path | None = None, jobs: JobQueue | None = None, host: str = "127.0.0.1") -> Flask:
    """The household page and, if there is something to do its `jobs`, the page that costs a reform."""
    countries = Countries(progloc, None, None)
    systems = {
        key: each for key, each in countries.systems().items() if countries.find(each, None).wages.get("AW")
    }
    app = Flask(__name__)
    page = functools.partial(
        render_template,
        "index.html",
        systems=systems,
        opens_on=TODAYS_SYSTEM if TODAYS_SYSTEM in systems else "GBR",
        superseded=[each.name for each in systems.values() if later_system(each.name)],
        regions=REGIONS,
        can_cost=bool(jobs),
    )
    app.add_url_rule("/", "page", page)
    app.add_url_rule("/plotly.js", "plotly", _plotly)
    app.add_url_rule("/results", "results", functools.partial(_results, systems))
    app.add_url_rule("/households.csv", "download", functools.partial(_download, systems))
    if jobs is not None:
        app.register_blueprint(cost_routes(jobs))
    app.register_error_handler(InputError, lambda error: refusal(str(error)))
    app.register_error_handler(MemoryError, lambda _: (jsonify(error="The server ran out of memory."), 503))
    app.register_error_handler(HTTPException, lambda error: (jsonify(error=error.description), error.code))
    guard(app, host)
    app.after_request(_with_policy)
    return app


def serve_page(host: str, port: int, progloc: Path | None, costing: Costing) -> None:
    """Serve until interrupted."""
    logging.getLogger("werkzeug").setLevel(logging.WARNING)  # Or each look at a costing's progress is a line.
    with closing(JobQueue(costing)) as jobs:
        app = create_app(progloc, jobs, host)
        try:
            server = make_server(host, port, app, threaded=True, request_handler=RequestHandler)
        except SystemExit:  # Werkzeug has said why, and would leave with status 1.
            raise InputError(f"Cannot listen on {host}, port {port}. Choose another with --port.") from None
        address = f"[{host}]" if ":" in host else host
        print(
            f"Open http://{address}:{server.server_port}/ in a browser. Ctrl+C stops the server.", flush=True
        )
        server.serve_forever()


def _plotly() -> Response:
    return send_file(str(files("plotly") / "package_data" / "plotly.min.js"), "text/javascript")


def _results(systems: dict[str, System]) -> Response:
    with recorded_warnings() as notes:
        question = Question.from_form(request.args, systems)
        household = question.household()
        married = question.by_earnings(married=True)
        single = question.by_earnings(married=False)
        incomes = question.incomes()
        budgets = question.budgets()
    figures: dict[str, Any] = {
        "components": charts.taxes_and_benefits(household),
        "participation": charts.participation(married, single),
        "benefits": charts.benefit_parts(household),
        "formalisation": charts.formalisation(married if question.married else single),
        "budget": charts.budget(budgets, question.focus.currency),
        "marginal": charts.marginal(budgets, question.focus.currency),
    }
    return jsonify(
        place=question.focus.country + (" (for illustration only)" if question.focus.illustrative else ""),
        law=f"Under the law of {question.focus.year} ({question.focus.name}).",
        sentence=money.sentence(incomes, question.focus, question.year),
        statement=money.statement(incomes, question.focus),
        incomes=money.by_country(household, question.systems),
        figures=figures,
        table=charts.table(household),
        notes=notes,
    )


def _download(systems: dict[str, System]) -> Response:
    with recorded_warnings(), tempfile.TemporaryDirectory() as folder:  # The page has shown the warnings.
        path = Path(folder, "households.csv")
        write_table(without_formulas(Question.from_form(request.args, systems).household()), path)
        headers = {"Content-Disposition": f"attachment; filename={path.name}"}
        return Response(path.read_bytes(), mimetype="text/csv", headers=headers)


def _with_policy(response: Response) -> Response:
    response.headers.setdefault("Content-Security-Policy", POLICY)
    response.headers["X-Content-Type-Options"] = "nosniff"
    return response
