"""How `dynsim serve` costs a reform: by `dynsim cost`, in a process that can be watched and stopped."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from dynsim.households.web.jobs import FAILED, CostingJob
from taxdb.errors import InputError

SECONDS_BETWEEN_LOOKS = 0.2
OUT = "out.txt"
ERR = "err.txt"
_PROGRESS = re.compile(
    r"^(?!Warning: |Note: |Error: )(.+?)(?:: (\d+)/(\d+)| \.\.\.)(?: after .*)?\n", re.MULTILINE
)

Process = subprocess.Popen[bytes]


def cost_in_a_process(job: CostingJob) -> str:
    """The answer in words. The page's own process stays free, and keeps its own record of warnings."""
    if job.order.direct_first and job.direct_answer is None:
        job.direct_answer = _cost(_start_process(), job, job.direct_folder, "--direct")
    return _cost(_start_process(), job, job.full_folder)


class ReadyCosting:
    """`cost_in_a_process` with a process kept ready, since imports are a third of a direct answer's time."""

    def __init__(self) -> None:
        self._ready = _start_process()

    def __call__(self, job: CostingJob) -> str:
        if job.order.direct_first and self._ready.poll() is None:
            try:
                job.direct_answer = _cost(self._ready, job, job.direct_folder, "--direct")
            finally:
                self._ready = _start_process()
        return cost_in_a_process(job)

    def close(self) -> None:
        """Stop the process that was kept ready."""
        with self._ready:
            self._ready.terminate()


def _start_process() -> Process:
    # Without a terminal, progress comes as plain lines, which the page reads.
    environment = os.environ | {"PYTHONIOENCODING": "utf-8", "FORCE_COLOR": "", "TTY_COMPATIBLE": "0"}
    command = [sys.executable, "-P", "-c", f"from {__name__} import await_command; await_command()"]
    return subprocess.Popen(command, env=environment, stdin=subprocess.PIPE)


def await_command() -> None:
    """In the new process: load the code, and then do one command in the folder that the server names."""
    try:
        import dynsim.costing  # noqa: F401
        from dynsim.cli import main

        order = sys.stdin.read()
    except KeyboardInterrupt:  # Ctrl+C at the server reaches this process too.
        return
    if not order:
        return
    folder, *sys.argv[1:] = json.loads(order)
    os.chdir(folder)
    for stream, name in (sys.stdout, OUT), (sys.stderr, ERR):
        with Path(name).open("wb") as file:
            os.dup2(file.fileno(), stream.fileno())
    main()


def _cost(process: Process, job: CostingJob, output: Path, *flags: str) -> str:
    order = job.order
    settings = {
        "end_year": order.end_year,
        "population.units": order.units,
        "behaviour.model": order.behaviour,
    }
    arguments = ["cost", job.reform_file.name, "--scenario", order.scenario, "--output", output.name, *flags]
    arguments += [f"--base={job.base_folder}", *(f"--set={key}={value}" for key, value in settings.items())]
    job.stage = "Starting"
    job.share_done = 0.0
    (job.folder / ERR).write_bytes(b"")
    assert process.stdin is not None
    with process.stdin:
        process.stdin.write(json.dumps([str(job.folder), *arguments]).encode())
    _follow(process, job)

    said = (job.folder / ERR).read_text("utf-8", "replace")
    warnings = [line.removeprefix("Warning: ") for line in said.splitlines() if line.startswith("Warning: ")]
    job.warnings = list(dict.fromkeys([*job.warnings, *warnings]))
    if process.returncode == 0:
        job.share_done = 1.0
        return (job.folder / OUT).read_text("utf-8")
    if process.returncode == 2:
        raise InputError(said.rpartition("Error: ")[2].strip())
    print(said, file=sys.stderr)
    raise InputError(FAILED)


def _follow(process: Process, job: CostingJob) -> None:
    """Pass on the command's latest line of progress until it ends, or stop it if the job is stopped."""
    while process.poll() is None:
        if job.stop.wait(SECONDS_BETWEEN_LOOKS):
            process.terminate()
            process.wait()
            raise InputError("The costing was stopped.")
        if lines := _PROGRESS.findall((job.folder / ERR).read_text("utf-8", "replace")):
            stage, done, total = lines[-1]
            has_steps = int(total or 1) > 1
            job.stage = f"{stage}: {done} of {total}" if has_steps else stage
            job.share_done = int(done) / int(total) if has_steps else 0.0
