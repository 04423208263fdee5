"""Coefficients fitted to UK statistics. The scripts in validation/ write the files in this folder."""

import functools
import json
from pathlib import Path
from typing import Any

BASE_YEAR = 2017
"""The year of the synthetic population, and of the prices that all money is in."""


@functools.cache
def fitted(name: str) -> dict[str, Any]:
    coefficients: dict[str, Any] = json.loads(Path(__file__).with_name(f"{name}.json").read_text("utf-8"))
    return coefficients
