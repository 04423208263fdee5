"""The routes of the page that builds a reform, and costs it on a small projection."""

import functools
from pathlib import Path
from typing import Annotated, Any, Literal

from flask import Blueprint, Response, jsonify, render_template, request, send_from_directory
from pydantic import Field

from dynsim.households.web.jobs import JobQueue, Order
from dynsim.households.web.picker import Picker, in_the_pickers_words
from dynsim.households.web.question import LONGEST_REFORM, read_typed_reform, recorded_warnings
from dynsim.rules import System, load_system
from dynsim.rules.catalogue import DEFAULT_SYSTEM, TODAYS_SYSTEM
from dynsim.rules.measures import Terms
from taxdb.errors import InputError, suggestion
from taxdb.support.settings import Settings, validated

# A report carries its own scripts, so it runs apart from this site and can fetch nothing.
REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads; default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data: blob:"
)
FIRST_SCENARIO = "base-function"
"""The scenario of an order that names none, as those written for the first release do."""
SYSTEMS = {FIRST_SCENARIO: DEFAULT_SYSTEM, TODAYS_SYSTEM: TODAYS_SYSTEM}
"""The scenarios on offer, each with its law."""
LAST_YEAR = 2081
_TABLES = ("parameters", "public_pension", "taxes", "benefits", "balance")
_ALLOWED = ("format_version", "description", "base", *Terms.model_fields, *_TABLES)
"""The keys of a reform that can name no file and no code. A visitor must not make the server run either."""

StartYear = Annotated[int, Field(ge=2026, le=LAST_YEAR)]
ShortText = Annotated[str, Field(max_length=200)]


class Form(Settings):
    """A request to cost a reform."""

    reform: str = Field(max_length=LONGEST_REFORM)
    end_year: int = Field(ge=2018, le=LAST_YEAR)
    units: int = Field(ge=100, le=20_000)
    behaviour: Literal["static", "lifecycle"]
    scenario: str | None = None
    direct_first: bool = False


class Search(Settings):
    """A request to find parameters by words."""

    words: ShortText = ""
    start_year: StartYear


class Picks(Settings):
    """The parameters that a visitor has picked, each with the value that they typed."""

    description: ShortText = ""
    start_year: StartYear
    changes: dict[ShortText, ShortText] = Field(max_length=100)


def cost_routes(jobs: JobQueue) -> Blueprint:
    """The routes under /cost, which hand their costings to `jobs`."""
    routes = Blueprint("cost", __name__, url_prefix="/cost")
    systems = {scenario: load_system(name) for scenario, name in SYSTEMS.items()}
    today = systems[TODAYS_SYSTEM]
    picker_for = functools.cache(functools.partial(Picker, today))

    @routes.get("")
    def page() -> str:
        return render_template("cost.html", system=today, last_year=LAST_YEAR)

    @routes.get("/parameters")
    def parameters() -> Response:
        asked = validated(Search, request.args.to_dict(), "The search")
        return jsonify(picker_for(asked.start_year).offers(asked.words))

    # Only JSON is read, which a page of another site cannot send without leave.
    @routes.post("/reform")
    def reform() -> Response:
        picks = validated(Picks, request.get_json(), "The form")
        picker = picker_for(picks.start_year)
        text = picker.reform_file(picks.description, picks.changes)
        with recorded_warnings() as warnings:
            notes = _reformed(today, read_typed_reform(text)).notes(picks.start_year) if text else []
        described = [picker.described(key) for key in picks.changes]
        return jsonify(
            reform=text, parameters=described, warnings=[*map(in_the_pickers_words, warnings), *notes]
        )

    @routes.post("")
    def start() -> Response:
        form = validated(Form, request.get_json(), "The form")
        typed = read_typed_reform(form.reform)
        scenario = _scenario_of(form, typed)
        _check_reform(typed, systems[scenario], form.end_year)
        order = Order(form.reform, scenario, form.end_year, form.units, form.behaviour, form.direct_first)
        return jsonify(job=jobs.start(order))

    @routes.get("/<name>")
    def status(name: str) -> Response:
        job = jobs.find(name)
        fields: dict[str, Any] = {"stage": job.stage, "done": job.share_done, "warnings": job.warnings}
        return jsonify(fields | {"direct": job.direct_answer, "answer": job.answer, "error": job.error})

    @routes.delete("/<name>")
    def stop(name: str) -> Response:
        jobs.find(name).stop.set()
        return jsonify({})

    @routes.get("/<name>/<path:file>")
    def report(name: str, file: str) -> Response:
        return _sent(jobs.find(name).full_folder, file)

    @routes.get("/<name>/direct/<path:file>")
    def direct_report(name: str, file: str) -> Response:
        return _sent(jobs.find(name).direct_folder, file)

    return routes


def _sent(folder: Path, file: str) -> Response:
    response = send_from_directory(folder, file)
    response.headers["Content-Security-Policy"] = REPORT_POLICY
    return response


def _scenario_of(form: Form, typed: dict[str, Any]) -> str:
    base = typed.get("base", form.scenario or FIRST_SCENARIO)
    if not isinstance(base, str) or base not in SYSTEMS:
        raise InputError(f"This page costs on {' or '.join(SYSTEMS)}. For another base, use dynsim cost.")
    if form.scenario not in (None, base):
        raise InputError(f"The reform's base is {base}, but this costing is on {form.scenario}.")
    return base


def _reformed(system: System, typed: dict[str, Any]) -> System:
    for key in typed:
        if key not in _ALLOWED:
            hint = suggestion(key, _ALLOWED) or " Put it under [parameters], or use dynsim cost."
            raise InputError(f"A reform on this page cannot have '{key[:80]}'.{hint}")
    return system.reformed(typed)


def _check_reform(typed: dict[str, Any], system: System, end_year: int) -> None:
    """Refuse a faulty reform now, so that the visitor need not wait for a costing to fail."""
    with recorded_warnings():  # The costing will give them.
        start = _reformed(system, typed).start_year
    if start is not None and start > end_year:
        raise InputError(
            f"The reform starts in {start}, after the projection ends. Choose a later last year."
        )
    if end_year < system.year:
        raise InputError(f"{system.name} starts in {system.year}. Choose a later last year.")
