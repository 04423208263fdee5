"""How `dynsim serve` costs a reform: by `dynsim cost`, in a process that can be watched and stopped."""

import os
import re
import subprocess
import sys
from pathlib import Path

from dynsim.households.web.jobs import FAILED, Job
from taxdb.errors import InputError

SECONDS_BETWEEN_LOOKS = 0.2
_PROGRESS = re.compile(
    r"^(?!Warning: |Note: |Error: )(.+?)(?:: (\d+)/(\d+)| \.\.\.)(?: after .*)?\n", re.MULTILINE
)


def cost_in_a_process(job: Job) -> str:
    """The answer in words. The page's own process stays free, and keeps its own record of warnings."""
    if job.order.direct_first:
        job.direct_answer = _cost(job, job.direct_folder, "--direct")
    return _cost(job, job.full_folder)


def _cost(job: Job, output: Path, *flags: str) -> str:
    order = job.order
    settings = {
        "end_year": order.end_year,
        "population.units": order.units,
        "behaviour.model": order.behaviour,
    }
    arguments = ["cost", job.reform_file.name, "--scenario", order.scenario, "--output", output.name, *flags]
    arguments += [f"--base={job.base_folder}", *(f"--set={key}={value}" for key, value in settings.items())]
    command = [sys.executable, "-c", "from dynsim.cli import main; main()", *arguments]
    job.stage, job.share_done = "Starting", 0.0
    out, err = job.folder / "out.txt", job.folder / "err.txt"
    with out.open("wb") as stdout, err.open("wb") as stderr:
        # Without a terminal, progress comes as plain lines, which the page reads.
        environment = os.environ | {"PYTHONIOENCODING": "utf-8", "FORCE_COLOR": "", "TTY_COMPATIBLE": "0"}
        process = subprocess.Popen(command, cwd=job.folder, env=environment, stdout=stdout, stderr=stderr)
    while process.poll() is None:
        if job.stop.wait(SECONDS_BETWEEN_LOOKS):
            process.terminate()
            process.wait()
            raise InputError("The costing was stopped.")
        if lines := _PROGRESS.findall(err.read_text("utf-8", "replace")):
            stage, done, total = lines[-1]
            has_steps = int(total or 1) > 1
            job.stage = f"{stage}: {done} of {total}" if has_steps else stage
            job.share_done = int(done) / int(total) if has_steps else 0.0
    said = err.read_text("utf-8", "replace")
    warned = [line.removeprefix("Warning: ") for line in said.splitlines() if line.startswith("Warning: ")]
    job.warnings = list(dict.fromkeys([*job.warnings, *warned]))
    if process.returncode == 0:
        job.share_done = 1.0
        return out.read_text("utf-8")
    if process.returncode == 2:
        raise InputError(said.rpartition("Error: ")[2].strip())
    print(said, file=sys.stderr)
    raise InputError(FAILED)
