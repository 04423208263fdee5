"""A reform's run that stops before its first year: all that the mechanical and direct effects need."""

from pathlib import Path

from dynsim.projection.inputs import ScenarioInputs
from dynsim.runs.design import Variant
from dynsim.runs.folder import clear, inspect, refuse_inputs_inside, sole_writer
from dynsim.runs.manifest import RUN, new_manifest, write_manifest
from dynsim.runs.policy import store_policy
from dynsim.runs.provenance import input_files, provenance_of
from dynsim.runs.reader import Run
from taxdb.errors import record_warnings
from taxdb.support.waits import waiting


@waiting("Preparing the reform's policy")
def begin_run(variant: Variant, folder: Path) -> tuple[Run, ScenarioInputs]:
    """Write the manifest and the policy, in place of any earlier run. The run is left with no years."""
    messages = list(variant.warnings)
    with record_warnings(messages):
        inputs = ScenarioInputs.of(variant.scenario)
    refuse_inputs_inside(folder, input_files(variant.scenario).values())
    manifest = new_manifest(RUN, provenance_of(inputs) | {"warnings": messages})
    earlier = inspect(folder, resume=False, overwrite=True)
    with sole_writer(folder):
        if earlier:
            clear(folder, earlier)
        write_manifest(folder, manifest)
        store_policy(inputs, folder)
    return Run(folder, manifest), inputs
