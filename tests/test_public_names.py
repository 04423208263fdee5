"""Every public name has a docstring, and it names each argument."""

import importlib
import inspect
import re

import pytest

PACKAGES = ["dynsim", "dynsim.households", "dynsim.rules", "dynsim.survey"]
PACKAGES += ["taxdb", "taxdb.calculators", "taxdb.sources"]
MADE_BY_FUNCTIONS = {"Diagnosis", "Rules", "Scenario", "System"}
"""Users do not call these classes, so their arguments are no concern of theirs."""


def public_callables(package):
    for name in package.__all__:
        value = getattr(package, name)
        if callable(value):
            yield name, value
        for member, its in vars(value).items() if inspect.isclass(value) else ():
            if not member.startswith("_") and (callable(its) or isinstance(its, property | classmethod)):
                yield f"{name}.{member}", its.fget if isinstance(its, property) else getattr(value, member)


def arguments(value):
    try:
        return [name for name in inspect.signature(value).parameters if name != "self" and name[0] != "_"]
    except ValueError:  # A built-in's, as of an exception.
        return []


@pytest.mark.parametrize("package", PACKAGES)
def test_docstrings_name_every_argument(package):
    faults = {}
    for name, value in public_callables(importlib.import_module(package)):
        wanted = [] if name in MADE_BY_FUNCTIONS else arguments(value)
        missing = [each for each in wanted if not re.search(rf"\b{each}\b", value.__doc__ or "")]
        if missing or not value.__doc__:
            faults[name] = missing
    assert faults == {}
