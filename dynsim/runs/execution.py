"""From a design to a finished folder: check everything, take the folder, and only then work."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from dynsim.projection.inputs import ScenarioInputs
from dynsim.runs.cluster import RUNNING, Cluster
from dynsim.runs.design import Design
from dynsim.runs.folder import clear, inspect, refuse_inputs_inside, remove_scratch, sole_writer
from dynsim.runs.jobs import Job, Reporter, checked_inputs, refuse_change, solutions_needed
from dynsim.runs.manifest import RUN, STUDY, Manifest, new_manifest, now, resume_command, write_manifest
from dynsim.runs.provenance import Provenance, input_files, provenance_of, redrawn, with_seed
from dynsim.runs.reader import SUMMARY
from dynsim.runs.study import Study
from dynsim.runs.tables import Progress
from dynsim.runs.writer import write_csv
from taxdb.errors import DataWarning, InputError, record_warnings

CHECKING = "Reading the inputs"


@dataclass(frozen=True)
class Request:
    design: Design
    folder: Path
    resume: bool
    overwrite: bool
    reporter: Reporter | None


def execute(request: Request, cluster: Cluster | None, progress: Progress) -> None:
    """Without a cluster, the runs are done in this process, one after another."""
    folder = request.folder
    is_study = request.design.is_study
    wanted, jobs, inputs = _plan(request, progress)
    with ExitStack() as lock:
        lock.enter_context(sole_writer(folder))
        if cluster:
            cluster.check_workers(folder, jobs)
        manifest = _take(request, wanted)
        pending = [job for job in jobs if not job.done]
        with _keeping_whole_years(folder):
            if cluster:
                if not is_study:
                    lock.close()  # The worker takes it.
                cluster.finish(folder, pending, progress)
            elif is_study:
                del inputs
                _finish_in_turn(pending, progress)
            else:
                jobs[0].finish(inputs, progress)
            if is_study and not manifest["finished"]:
                write_csv(Study(folder, manifest).summary, folder / SUMMARY)
                write_manifest(folder, manifest | {"finished": now()})


def _plan(request: Request, progress: Progress) -> tuple[Manifest, list[Job], ScenarioInputs]:
    """The manifest, the jobs and the last variant's inputs. Only one population is held at a time."""
    design = request.design
    folder = request.folder
    provenances: list[Provenance] = []
    solutions = []
    for variant in design.variants:
        progress(CHECKING, len(provenances), len(design.variants))
        messages = list(variant.warnings)
        with record_warnings(messages):
            if variant.scenario.uncertainty.sources and len(design.seeds) == 1:
                problem = "[uncertainty] has no effect on a single run."
                warnings.warn(f"{problem} Give --replications, such as 20.", DataWarning, stacklevel=2)
            inputs = checked_inputs(variant.scenario)
            solutions.append(solutions_needed(inputs))
        refuse_inputs_inside(folder, input_files(variant.scenario).values())
        provenances.append(provenance_of(inputs) | {"warnings": messages})
    progress(CHECKING, len(provenances), len(design.variants))
    if not design.is_study:
        job = Job(folder, provenances[0], request.reporter, solutions[0])
        return new_manifest(RUN, job.provenance), [job], inputs
    jobs = []
    for entry in design.runs():
        place = entry["variant"] - 1
        provenance = with_seed(provenances[place], entry["seed"])
        job = Job(folder / entry["folder"], provenance, request.reporter, solutions[place])
        if sources := design.redrawn(entry):
            # It has people, databases or a solution of its own, which whoever runs it makes.
            job = Job(job.folder, redrawn(provenance, design.scenario_of(entry), sources), job.reporter, [])
        jobs.append(replace(job, reporter=None) if "held" in entry else job)
    variants = [{"values": v.values, **p} for v, p in zip(design.variants, provenances, strict=True)]
    study = {"seeds": design.seeds, "runs": design.runs(), "variants": variants}
    return new_manifest(STUDY, study), jobs, inputs


def _take(request: Request, wanted: Manifest) -> Manifest:
    """Make the folder ours, now that we hold its lock."""
    folder = request.folder
    found = inspect(folder, resume=request.resume, overwrite=request.overwrite)
    if found and request.resume:
        wanted = _resumed(folder, found, wanted)
    elif found:
        clear(folder, found)
    remove_scratch(folder)
    if wanted is not found:
        write_manifest(folder, wanted)
    return wanted


def _resumed(folder: Path, found: Manifest, wanted: Manifest) -> Manifest:
    """The manifest to go on with. A study may gain replications, and nothing else may change."""
    before = found.get("variants", [found])
    after = wanted.get("variants", [wanted])
    seeds = found.get("seeds", [])
    has_fewer_seeds = len(wanted.get("seeds", [])) < len(seeds)
    if found["format"] != wanted["format"] or len(before) != len(after) or has_fewer_seeds:
        held = f"{len(before)} variant(s) with {len(seeds)} replication(s)" if seeds else "a single run"
        raise InputError(
            f"{folder} cannot be resumed with this sweep or number of replications: it holds {held}. "
            f"Use: {resume_command(folder)}"
        )
    for old, new in zip(before, after, strict=True):
        refuse_change(folder, old, new)
    if wanted.get("seeds", []) == seeds:
        return found
    if [old["values"] for old in before] != [new["values"] for new in after]:
        raise InputError(
            f"{folder} was begun with another sweep. Leave out the scenario to add replications."
        )
    return wanted | {"started": found["started"]}


def _finish_in_turn(jobs: list[Job], progress: Progress) -> None:
    for done, job in enumerate(jobs):
        progress(RUNNING, done, len(jobs))
        with sole_writer(job.folder):
            job.finish(job.inputs(), progress)
    progress(RUNNING, len(jobs), len(jobs))


@contextmanager
def _keeping_whole_years(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error
        raise OSError(
            error.errno,
            f"The run in {folder} stopped: {cause}. Its whole years are kept. "
            f"Once that is put right, continue with: {resume_command(folder)}",
        ) from error
