"""The parameters of PolicyEngine and Tax-Calculator, under the labels that those models give them."""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from dynsim.parameters.entry import Entry, key_as_label
from taxdb.calculators import Calculator, policyengine, tax_calculator
from taxdb.errors import InputError
from taxdb.support.arrays import Array
from taxdb.support.cache import cached
from taxdb.support.fingerprints import source_fingerprint
from taxdb.support.waits import waiting

_POLICYENGINE_UNITS = {"currency-GBP": "pounds", "/1": "rate", "bool": "switch"}
_TAXCALC_LISTS = {"MARS": "by filing status", "EIC": "by children"}


def calculator_entries(calculator: Calculator, year: int, reform: Path | None = None) -> list[Entry]:
    """A calculator's parameters in a year. They are cached, so only the first search waits for the model."""
    if year not in calculator.years:
        raise InputError(
            f"The year is {year}, but {calculator.name} knows only {calculator.years[0]} to "
            f"{calculator.years[-1]}."
        )

    def read() -> dict[str, Array]:
        with waiting(f"Reading the parameters of {calculator.name}"):
            entries = [asdict(entry) for entry in READERS[calculator.name](year)]
        return {"entries": np.frombuffer(json.dumps(entries).encode(), np.uint8)}

    key = f"{calculator.fingerprint()}-{source_fingerprint(Path(__file__).parent)}-{year}-parameters"
    entries = [Entry(**each) for each in json.loads(cached("calculators", key, read)["entries"].tobytes())]
    changes = (
        {each["parameter"]: each["after"] for each in calculator.changes(reform, year)} if reform else {}
    )
    return [replace(entry, value=changes.get(entry.key, entry.value)) for entry in entries]


def as_reform(entry: Entry, year: int) -> str:
    """A whole reform file, in the form that both models read."""
    return json.dumps({entry.key: {str(year): _rounded(entry.value)}})


def _rounded(value: Any) -> Any:
    """Indexed amounts carry digits that nobody would type."""
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    if not isinstance(value, float):
        return value
    value = round(value, 2 if abs(value) >= 10 else 6)
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _of_policyengine(year: int) -> Iterator[Entry]:
    for parameter in policyengine.import_policyengine().parameters.gov.get_descendants():
        try:
            if not hasattr(parameter, "values_list"):
                continue
            value = np.asarray(parameter(f"{year}-04-30")).tolist()  # A tax year's law is that of this day.
        except ValueError:  # A parameter that it has removed stays, to raise this.
            continue
        if not isinstance(value, int | float | list):
            continue
        about = parameter.metadata
        unit = _POLICYENGINE_UNITS.get(about.get("unit"), str(about.get("unit") or ""))
        if unit == "pounds" and about.get("period"):
            unit = f"pounds per {about['period']}"
        label = about.get("label") or key_as_label(parameter.name.split(".", 2)[-1])
        note = _one_line(parameter.description or "")
        is_proposal = parameter.name.startswith("gov.contrib.")
        yield Entry(parameter.name, _one_line(label), value, unit, note, is_proposal=is_proposal)


def _of_taxcalc(year: int) -> Iterator[Entry]:
    law = tax_calculator.import_taxcalc().Policy()
    law.set_year(year)
    described = json.loads((files("taxcalc") / "policy_current_law.json").read_bytes())
    labels = described.pop("schema")["labels"]
    for name, about in described.items():
        units = [
            f"{words}: {', '.join(labels[label]['validators']['choice']['choices'])}"
            for label, words in _TAXCALC_LISTS.items()
            if label in about["value"][0]
        ]
        units += ["indexed"] if about.get("indexed") else []
        label = ": ".join(filter(None, [about.get("section_1"), about["title"]]))
        value = np.asarray(getattr(law, name))[0].tolist()
        yield Entry(name, _one_line(label), value, "; ".join(units), _one_line(about["description"]))


def _one_line(text: object) -> str:
    return " ".join(str(text).split())


READERS: dict[str, Callable[[int], Iterator[Entry]]] = {
    "policyengine-uk": _of_policyengine,
    "taxcalc": _of_taxcalc,
}
