"""Install the project as a user would, outside the checkout, and run every bundled scenario from it."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SMALL = ("population.units=400", "end_year=2018", "behaviour.model=static")
EXTRAS = {"us-taxcalc": "taxcalc", "uk-policyengine": "policyengine"}
"""The scenarios that need an extra, and which."""
LATER_END = "end_year=2026"
TINY_GRIDS = "behaviour.grids={wealth_points=6, pension_points=3, wage_points=3, cohort_step=100}"


def files_in(folder):
    return {
        path: path.stat().st_mtime_ns
        for path in folder.rglob("*")
        if "__pycache__" not in path.parts and path.is_file()
    }


def check(source, scratch, with_extras):
    scripts = scratch / "env" / ("Scripts" if os.name == "nt" else "bin")
    environment = os.environ | {"DYNSIM_CACHE": str(scratch / "cache"), "PYTHONPATH": ""}

    def run(program, *arguments, status=0):
        done = subprocess.run(
            [scripts / program, *arguments], cwd=scratch, env=environment, capture_output=True, text=True
        )
        if done.returncode != status:
            raise SystemExit(
                f"{program} {' '.join(arguments)} gave {done.returncode}:\n{done.stdout}{done.stderr}"
            )
        return done.stdout + done.stderr

    def project(name, *keys, status=0):
        settings = [f"--set={key}" for key in (*SMALL, *keys)]
        return run("dynsim", "run", name, "-o", name, *settings, status=status)

    subprocess.run([sys.executable, "-m", "venv", scratch / "env"], check=True)
    run("python", "-m", "pip", "install", "--quiet", "--no-compile", source)
    site = Path(run("python", "-c", "import dynsim; print(dynsim.__path__[0])").strip()).parent
    packages = [site / "dynsim", site / "taxdb"]
    paths = [path for package in packages for path in (package, *package.rglob("*"))]
    for path in paths:
        path.chmod(path.stat().st_mode & ~0o222)
    # Root ignores the mode bits, so the files are also compared afterwards.
    before = [files_in(package) for package in packages]
    try:
        for name in sorted(file.stem for file in (ROOT / "scenarios").glob("*.toml")):
            if name not in EXTRAS:
                project(name, *([LATER_END] if name.startswith("uk-2026") else []))
            elif "pip install" not in project(name, LATER_END, status=2):
                raise SystemExit(f"{name} does not say how to install its extra.")
        run("dynsim", "run", "-o", "planned", *(f"--set={key}" for key in (*SMALL[:2], TINY_GRIDS)))
        run("dynsim", "compare", "base-function", "reform-function", "-o", "effects")
        run("dynsim", "households", "--country", "PHL", "--year", "2022", "-o", "households.csv")
        if "pip install" not in run("dynsim", "serve", status=2):
            raise SystemExit("A missing extra does not say how to install it.")
        if [files_in(package) for package in packages] != before:
            raise SystemExit("Running the commands wrote into the package's folder.")
    finally:
        for path in paths:
            path.chmod(path.stat().st_mode | 0o200)
    if with_extras:
        for name, extra in EXTRAS.items():
            run("python", "-m", "pip", "install", "--quiet", f"dynsim[{extra}]")
            project(name, LATER_END)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--git", action="store_true", help="install the last commit by its git URL, not a wheel"
    )
    parser.add_argument("--extras", action="store_true", help="also run the scenarios that need an extra")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if not given.git:
            subprocess.run(
                [sys.executable, "-m", "build", "--outdir", scratch, ROOT],
                check=True,
                stdout=subprocess.DEVNULL,
            )
        source = f"git+{ROOT.as_uri()}" if given.git else next(scratch.glob("*.whl")).as_uri()
        check(source, scratch, given.extras)
    which = "every bundled scenario" if given.extras else "every bundled scenario that needs no extra"
    print(f"The installed commands run {which}.")


if __name__ == "__main__":
    main()
