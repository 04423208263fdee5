"""From a design to a finished folder: check everything, take the folder, and only then work."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from dynsim.projection.inputs import ScenarioInputs
from dynsim.runs.checkpoint import CHECKPOINT
from dynsim.runs.design import Design
from dynsim.runs.folder import (
    clear,
    inspect,
    refuse_inputs_inside,
    remove_results,
    remove_scratch,
    sole_writer,
)
from dynsim.runs.manifest import (
    RUN,
    STUDY,
    Manifest,
    find_manifest,
    new_manifest,
    now,
    resume_command,
    write_manifest,
)
from dynsim.runs.provenance import (
    Provenance,
    input_files,
    provenance_of,
    redrawn,
    refuse_change,
    what_changed,
    with_seed,
)
from dynsim.runs.reader import REPORT, SUMMARY
from dynsim.runs.study import Study
from dynsim.runs.tables import Progress
from dynsim.runs.writer import project, write_csv
from dynsim.scenario import Scenario
from taxdb.errors import DataWarning, InputError, record_warnings

if TYPE_CHECKING:
    from dynsim.runs.cluster import Cluster

CHECKING = "Reading the inputs"
RUNNING = "Finishing runs"
REPORTING = "Writing the report"

Reporter = Callable[[Path, ScenarioInputs], object]
"""Writes the report of the finished run in a folder."""


@dataclass(frozen=True)
class Job:
    """One run to take to its end, here or on a worker. Doing it twice does no harm, so a worker may die."""

    folder: Path
    provenance: Provenance
    reporter: Reporter | None
    solutions: list[str]
    """A key for each life-cycle solution that it needs, so that a cluster solves each only once."""

    @property
    def done(self) -> bool:
        """Whether the run, and its report if one is wanted, are there already."""
        manifest = find_manifest(self.folder)
        if manifest:
            refuse_change(self.folder, manifest, self.provenance)
        wants_report = self.reporter is not None and not (self.folder / REPORT).exists()
        return bool(manifest and manifest["finished"]) and not wants_report

    def inputs(self) -> ScenarioInputs:
        """Read the inputs again, perhaps hours later or on another machine, and refuse any change in them."""
        # The first reading gave its warnings already, but a replication's own draws may bring more.
        with record_warnings(self.provenance["warnings"], yearly=True):
            inputs = ScenarioInputs.of(Scenario.model_validate(self.provenance["scenario"]))
        if change := what_changed(self.provenance, provenance_of(inputs)):
            raise InputError(
                f"{self.folder} cannot be run as it was asked for: {change}. Inputs must not change during "
                "a study, and workers need the same files and the same versions as the command."
            )
        return inputs

    def finish(self, inputs: ScenarioInputs, progress: Progress) -> None:
        """Project the years that are left, and write the report. The caller holds the folder's lock."""
        manifest = find_manifest(self.folder)
        if manifest is None:
            remove_results(self.folder)
            manifest = new_manifest(RUN, self.provenance | provenance_of(inputs))
            write_manifest(self.folder, manifest)
        refuse_change(self.folder, manifest, self.provenance)
        if not manifest["finished"]:
            project(inputs, self.folder, manifest, progress)
        (self.folder / CHECKPOINT).unlink(missing_ok=True)
        if self.reporter and not (self.folder / REPORT).exists():
            progress(REPORTING, 0, 1)
            self.reporter(self.folder, inputs)
            progress(REPORTING, 1, 1)


def execute(
    design: Design,
    folder: Path,
    *,
    resume: bool,
    overwrite: bool,
    reporter: Reporter | None,
    cluster: "Cluster | None",
    progress: Progress,
) -> None:
    """Finish every run of a design. Without a cluster, they are done in this process, one after another."""
    is_study = design.is_study
    wanted, jobs, inputs = _plan(design, folder, reporter, progress)
    with ExitStack() as lock:
        lock.enter_context(sole_writer(folder))
        if cluster:
            cluster.check_workers(folder, jobs)
        manifest = _take_folder(folder, wanted, resume=resume, overwrite=overwrite)
        pending = [job for job in jobs if not job.done]
        with _keeping_whole_years(folder):
            if cluster:
                if not is_study:
                    lock.close()  # The worker takes it.
                cluster.finish(folder, pending, progress)
            elif is_study:
                del inputs  # Each run reads its own, and two populations should not be held at once.
                _finish_in_turn(pending, progress)
            else:
                jobs[0].finish(inputs, progress)
            if is_study and not manifest["finished"]:
                write_csv(Study(folder, manifest).summary, folder / SUMMARY)
                write_manifest(folder, manifest | {"finished": now()})


def _plan(
    design: Design, folder: Path, reporter: Reporter | None, progress: Progress
) -> tuple[Manifest, list[Job], ScenarioInputs]:
    """Read and check each variant. Returns the folder's manifest, its jobs and the last variant's inputs."""
    provenances: list[Provenance] = []
    solutions = []
    for variant in design.variants:
        progress(CHECKING, len(provenances), len(design.variants))
        messages = list(variant.warnings)
        with record_warnings(messages):
            if variant.scenario.uncertainty.sources and len(design.seeds) == 1:
                problem = "[uncertainty] has no effect on a single run."
                warnings.warn(f"{problem} Give --replications, such as 20.", DataWarning, stacklevel=2)
            inputs = ScenarioInputs.of(variant.scenario)
            inputs.try_every_year()
            solutions.append(_solution_keys(inputs))
        refuse_inputs_inside(folder, input_files(variant.scenario).values())
        provenances.append(provenance_of(inputs) | {"warnings": messages})
    progress(CHECKING, len(provenances), len(design.variants))
    if not design.is_study:
        job = Job(folder, provenances[0], reporter, solutions[0])
        return new_manifest(RUN, job.provenance), [job], inputs
    jobs = []
    for entry in design.runs():
        place = entry["variant"] - 1
        provenance = with_seed(provenances[place], entry["seed"])
        job = Job(folder / entry["folder"], provenance, reporter, solutions[place])
        if sources := design.redrawn(entry):
            # It has people, databases or a solution of its own, which whoever runs it makes.
            job = Job(job.folder, redrawn(provenance, design.scenario_of(entry), sources), job.reporter, [])
        jobs.append(replace(job, reporter=None) if "held" in entry else job)
    variants = [{"values": v.values, **p} for v, p in zip(design.variants, provenances, strict=True)]
    study = {"seeds": design.seeds, "runs": design.runs(), "variants": variants}
    return new_manifest(STUDY, study), jobs, inputs


def _solution_keys(inputs: ScenarioInputs) -> list[str]:
    if inputs.scenario.behaviour.model != "lifecycle":
        return []
    return [f"{inputs.problem.fingerprint} {inputs.scenario.transfers.announced}"]


def _take_folder(folder: Path, wanted: Manifest, *, resume: bool, overwrite: bool) -> Manifest:
    """Clear the folder, or check that it can be resumed, and return its manifest. We hold its lock."""
    found = inspect(folder, resume=resume, overwrite=overwrite)
    if found and resume:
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
    """Add to a disk's error that the finished years are safe, and how to go on."""
    try:
        yield
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error
        raise OSError(
            error.errno,
            f"The run in {folder} stopped: {cause}. Its whole years are kept. "
            f"Once that is put right, continue with: {resume_command(folder)}",
        ) from error
