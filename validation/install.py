"""Install the project as a user would, outside the checkout, and run every bundled scenario from it."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SMALL = ("population.units=400", "end_year=2018", "behaviour.model=static")
NEED_EXTRAS = ("us-taxcalc", "uk-policyengine")
TINY_GRIDS = "behaviour.grids={wealth_points=6, pension_points=3, wage_points=3, cohort_step=100}"


def files_in(folder):
    return {
        path: path.stat().st_mtime_ns
        for path in folder.rglob("*")
        if "__pycache__" not in path.parts and path.is_file()
    }


def check(source, scratch):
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
        for scenario in sorted((ROOT / "scenarios").glob("*.toml")):
            arguments = ["run", scenario.stem, "-o", scenario.stem, *(f"--set={key}" for key in SMALL)]
            if scenario.stem not in NEED_EXTRAS:
                run("dynsim", *arguments)
            elif "pip install" not in run("dynsim", *arguments, "--set=end_year=2026", status=2):
                raise SystemExit(f"{scenario.stem} does not say how to install its extra.")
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--git", action="store_true", help="install the last commit by its git URL, not a wheel"
    )
    from_git = parser.parse_args().git
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if not from_git:
            subprocess.run(
                [sys.executable, "-m", "build", "--outdir", scratch, ROOT],
                check=True,
                stdout=subprocess.DEVNULL,
            )
        check(f"git+{ROOT.as_uri()}" if from_git else str(next(scratch.glob("*.whl"))), scratch)
    print("The installed commands run every bundled scenario that needs no extra.")


if __name__ == "__main__":
    main()
