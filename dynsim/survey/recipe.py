"""A recipe: a file that chains the techniques, from a survey to a unit table."""

import json
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import Field

from dynsim.rules import load_system
from dynsim.rules.calculate import with_checked_inputs
from dynsim.survey.example import bundled_recipes, write_example
from dynsim.survey.records import weights_of
from dynsim.survey.steps import STEPS, Context, Step
from taxdb.errors import InputError, suggestion
from taxdb.support.files import replacing
from taxdb.support.settings import Format, read_toml, validated
from taxdb.support.waits import waiting
from taxdb.tables import ReadOptions, check_output, read_units, write_table

SUMMARY = "summary.json"


class Recipe(Format):
    """The settings of a recipe's file."""

    survey: str
    reading: ReadOptions = ReadOptions()
    system: str | None = None
    amounts: list[str] = Field(default_factory=list)
    seed: int = Field(0, ge=0)
    output: str = Field("units.parquet", pattern=r"^[^/\\]+$")
    steps: list[dict[str, Any]] = Field(min_length=1, max_length=100)


def run_recipe(recipe: str | Path, folder: str | Path) -> dict[str, Any]:
    """Run a recipe, and write its unit table and `summary.json` in a folder. Nothing is written if it fails.

    `recipe` is a TOML file, or one of task-1, task-2a, task-2b and task-2c, which run on generated data.
    Returns the summary: the recipe, what each step found, and every warning.
    """
    path = Path(recipe)
    bundled = bundled_recipes()
    if path.is_file():
        return _run(path, Path(folder))
    if str(recipe) not in bundled:
        hint = suggestion(str(recipe), bundled) or f" Give a TOML file, or one of: {', '.join(bundled)}."
        raise InputError(f"{recipe}: no such recipe.{hint}")
    with tempfile.TemporaryDirectory() as scratch:
        write_example(scratch)
        return _run(Path(scratch) / f"{recipe}.toml", Path(folder))


@waiting("Preparing the survey")
def _run(path: Path, folder: Path) -> dict[str, Any]:
    stated = read_toml(path)
    recipe = validated(Recipe, stated, str(path))
    steps = [_step(settings, f"{path}, step {number}") for number, settings in enumerate(recipe.steps, 1)]
    inputs = [path.parent / name for name in (recipe.survey, *(n for step in steps for n in step.files()))]
    for file in inputs:
        if not file.exists():
            raise InputError(f"{path}: there is no file {file}. Paths are relative to the recipe.")
    _check_folder(folder)
    check_output(folder / recipe.output, *inputs)
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            units, findings = _apply(recipe, steps, path)
    finally:  # Warnings may explain a later step's failure, too.
        unique = {str(each.message): each.category for each in caught}
        for message, category in unique.items():
            warnings.warn(message, category, stacklevel=3)
    summary = {"format_version": 1, "dynsim": version("dynsim"), "recipe": stated, "steps": findings}
    summary["warnings"] = list(unique)
    with replacing(folder / SUMMARY) as scratch:
        scratch.write_text(json.dumps(summary, indent=2, default=str) + "\n", encoding="utf-8")
        write_table(units, folder / recipe.output)
    return summary


def _step(settings: dict[str, Any], where: str) -> Step:
    name = str(settings.get("do", ""))
    if name not in STEPS:
        hint = suggestion(name, STEPS) or f" Use: {', '.join(STEPS)}."
        raise InputError(f"{where}: `do` is '{name}', which is not a step.{hint}")
    return validated(STEPS[name], {key: value for key, value in settings.items() if key != "do"}, where)


def _check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the results.")


def _apply(recipe: Recipe, steps: list[Step], path: Path) -> tuple[Any, list[dict[str, Any]]]:
    own = recipe.system and (path.parent / recipe.system).is_dir()
    system = load_system(path.parent / recipe.system if own else recipe.system) if recipe.system else None
    context = Context(path.parent, system, recipe.amounts, recipe.seed)
    units = read_units(path.parent / recipe.survey, recipe.reading, need=["adults"], money=recipe.amounts)
    weights_of(units)
    if system:
        converted = units[recipe.amounts]
        units = with_checked_inputs(units, system, recipe.reading).assign(**converted)
    findings = []
    for number, (settings, step) in enumerate(zip(recipe.steps, steps, strict=True), 1):
        try:
            units, found = step.apply(units, context)
        except InputError as error:
            raise InputError(f"{path.name}, step {number} ({settings['do']}): {error}") from error
        findings.append({"do": settings["do"], "rows": len(units), **found})
    return read_units(units, label="The result"), findings
