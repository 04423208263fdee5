"""The routes of the page that costs a reform on a small projection."""

from typing import Any, Literal

from flask import Blueprint, Response, jsonify, render_template, request, send_from_directory
from pydantic import Field

from dynsim.households.web.jobs import Jobs
from dynsim.households.web.question import read_typed_reform, recorded_warnings
from dynsim.rules import System
from taxdb.errors import InputError
from taxdb.settings import Settings, validated

# A report carries its own scripts, so it runs apart from this site and can fetch nothing.
REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads; default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data: blob:"
)


class Form(Settings):
    reform: str = Field(max_length=20_000)
    end_year: int = Field(ge=2018, le=2060)
    units: int = Field(ge=100, le=20_000)
    behaviour: Literal["static", "lifecycle"]


def cost_routes(jobs: Jobs, system: System) -> Blueprint:
    routes = Blueprint("cost", __name__, url_prefix="/cost")

    @routes.get("")
    def page() -> str:
        return render_template("cost.html", system=system, can_cost=True)

    @routes.post("")
    def start() -> Response:
        # Only JSON is read, which a page of another site cannot send without leave.
        form = validated(Form, request.get_json(), "The form")
        _check_reform(form, system)
        return jsonify(job=jobs.start(form.reform, form.end_year, form.units, form.behaviour))

    @routes.get("/<name>")
    def status(name: str) -> Response:
        job = jobs.find(name)
        fields: dict[str, Any] = {"stage": job.stage, "done": job.share_done, "warnings": job.warnings}
        return jsonify(fields | {"answer": job.answer, "error": job.error})

    @routes.delete("/<name>")
    def stop(name: str) -> Response:
        jobs.find(name).stop.set()
        return jsonify({})

    @routes.get("/<name>/<path:file>")
    def report(name: str, file: str) -> Response:
        response = send_from_directory(jobs.find(name).folder, file)
        response.headers["Content-Security-Policy"] = REPORT_POLICY
        return response

    return routes


def _check_reform(form: Form, system: System) -> None:
    """So that a mistake is named at once."""
    with recorded_warnings():  # The costing will give them.
        start = system.reformed(read_typed_reform(form.reform)).start_year
    if start is not None and start > form.end_year:
        raise InputError(
            f"The reform starts in {start}, after the projection ends. Choose a later last year."
        )
