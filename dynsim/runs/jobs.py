"""The units of work, which are the same in this process and on a worker."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from dynsim.projection.inputs import ScenarioInputs
from dynsim.runs.checkpoint import CHECKPOINT
from dynsim.runs.folder import remove_results
from dynsim.runs.manifest import RUN, find_manifest, new_manifest, write_manifest
from dynsim.runs.provenance import Provenance, changed_inputs, provenance_of, what_changed
from dynsim.runs.reader import REPORT, Run
from dynsim.runs.tables import Progress
from dynsim.runs.writer import project, sample_units
from dynsim.scenario import Scenario
from taxdb.errors import InputError, record_warnings, without_warnings

Reporter = Callable[[Path, ScenarioInputs], object]
REPORTING = "Writing the report"


@dataclass(frozen=True)
class Job:
    """A run to take to its end. Doing it twice does no harm, so a worker may die at any point."""

    folder: Path
    provenance: Provenance
    reporter: Reporter | None
    solutions: list[str]
    """What it needs solved first, by a key that runs with the same solution share."""

    @property
    def done(self) -> bool:
        manifest = find_manifest(self.folder)
        if manifest:
            refuse_change(self.folder, manifest, self.provenance)
        wants_report = self.reporter is not None and not (self.folder / REPORT).exists()
        return bool(manifest and manifest["finished"]) and not wants_report

    def inputs(self) -> ScenarioInputs:
        """Read again, perhaps hours later or on another machine, and compared with the first reading."""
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
        """The caller holds the folder's lock."""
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


def checked_inputs(scenario: Scenario) -> ScenarioInputs:
    """Read the inputs, and try the transfers in every year, so that none fails late."""
    inputs = ScenarioInputs.of(scenario)
    sample = sample_units(inputs)
    last = inputs.context.last_planned_year if scenario.behaviour.model == "lifecycle" else scenario.end_year
    for year in range(scenario.start_year, last + 1):
        inputs.transfers.assess(sample, year)
    return inputs


def inputs_again(run: Run) -> ScenarioInputs:
    """What a finished run started from, if its scenario still gives the same people."""
    if gone := changed_inputs(run.manifest):
        raise InputError(f"{gone[0]} has changed or gone since {run.path} was made. Put it back as it was.")
    with without_warnings():  # The run gave its warnings.
        inputs = ScenarioInputs.of(run.scenario)
    if provenance_of(inputs)["starting_population"] != run.manifest["starting_population"]:
        raise InputError(
            f"{run.path} started from other people than its scenario gives today, as runs of another release "
            "of dynsim do. Make the run again."
        )
    return inputs


def solutions_needed(inputs: ScenarioInputs) -> list[str]:
    if inputs.scenario.behaviour.model != "lifecycle":
        return []
    return [f"{inputs.problem.fingerprint} {inputs.scenario.transfers.announced}"]


def refuse_change(folder: Path, before: Provenance, after: Provenance) -> None:
    if change := what_changed(before, after):
        raise InputError(
            f"{folder} cannot be resumed: {change}. Put that back as it was, or start again with --overwrite."
        )
