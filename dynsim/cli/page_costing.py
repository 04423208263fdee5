"""How `dynsim serve` costs a reform: by `dynsim cost`, in a process that can be watched and stopped."""

import os
import subprocess
import sys
from pathlib import Path

from dynsim.households.web.jobs import Job
from taxdb.errors import InputError

SCENARIO, START_YEAR = "base-function", 2017
SECONDS_BETWEEN_LOOKS = 0.3


def cost_in_a_process(job: Job) -> str:
    """The answer in words. The page's own process stays free, and keeps its own record of warnings."""
    order, beside = job.order, job.folder.parent
    settings = {
        "end_year": order.end_year,
        "population.units": order.units,
        "behaviour.model": order.behaviour,
    }
    arguments = ["cost", order.reform.name, "--scenario", SCENARIO, "--quiet", "--output", job.folder.name]
    arguments += [f"--set={key}={value}" for key, value in settings.items()]
    command = [sys.executable, "-c", "from dynsim.cli import main; main()", *arguments]
    out, err = beside / "out.txt", beside / "err.txt"
    with out.open("wb") as stdout, err.open("wb") as stderr:
        environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
        process = subprocess.Popen(command, cwd=beside, env=environment, stdout=stdout, stderr=stderr)
    while process.poll() is None:
        if job.stop.wait(SECONDS_BETWEEN_LOOKS):
            process.terminate()
            process.wait()
            raise InputError("The costing was stopped.")
        job.stage, job.share_done = _progress(job.folder, order.end_year - START_YEAR + 1)
    said = err.read_text("utf-8", "replace")
    job.warnings = [
        line.removeprefix("Warning: ") for line in said.splitlines() if line.startswith("Warning: ")
    ]
    if process.returncode == 0:
        return out.read_text("utf-8")
    if process.returncode == 2:
        raise InputError(said.rpartition("Error: ")[2].strip())
    print(said, file=sys.stderr)
    raise InputError("The costing failed. The console of dynsim serve says why.")


def _progress(folder: Path, years: int) -> tuple[str, float]:
    """A run writes a file for each year. The reform's comes first; a base that is reused writes none."""
    reform, base = (len(list(folder.glob(f"runs/{side}/units/*.parquet"))) for side in ("reform", "base"))
    share = (1 + reform + base) / (2 * years + 3)
    if reform == 0:
        return "Preparing the families and their choices", share
    if reform < years:
        return f"Projecting with the reform: {START_YEAR + reform}", share
    if 0 < base < years:
        return f"Projecting without the reform: {START_YEAR + base}", share
    if base == 0:
        return "Getting the projection without the reform, and comparing", share
    return "Comparing the two", share
