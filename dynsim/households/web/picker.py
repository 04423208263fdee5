"""Picking parameters by label: each with today's value, and the reform's file that the picks make."""

import json
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from dynsim.households.web.money import prefix_of
from dynsim.parameters.engine import engine_entries, is_money
from dynsim.parameters.entry import Entry
from dynsim.parameters.search import search
from dynsim.rules import System
from dynsim.rules.system import TIMETABLE
from taxdb.errors import InputError

MOST_OFFERED = 8
OFTEN_CHANGED = (
    "income_tax.allowance",
    "income_tax.rates.basic",
    "national_insurance.employee_rate",
    "universal_credit.single",
    "universal_credit.child_limit",
    "child_benefit.first_child",
)
_NOT_LAW = ("reference.", "indexation.")
_SHARES = ("rate", "growth")
_PERIODS = {"per year": "a year", "per month": "a month", "per week": "a week"}
_UNWORDED = ("amount", "count", "factor", "switch", "year")
_NUMBER = re.compile(r"\d{1,3}(,\d{3}){1,4}(\.\d{1,12})?|\d{1,15}(\.\d{0,12})?|\.\d{1,12}", re.ASCII)


class Picker:
    """A system's single numbers and switches, for a reform that starts in one year."""

    def __init__(self, system: System, start_year: int) -> None:
        self._system = system
        self._start_year = start_year
        self._today = _single_values(system, system.year)
        self._at_start = _single_values(system, start_year)

    def offers(self, text: str) -> dict[str, Any]:
        """The best matches, or with no words those that reforms most often change."""
        if not text.strip():
            return {"parameters": [self.described(key) for key in OFTEN_CHANGED], "remark": "Often changed"}
        found = search(list(self._today.values()), text, every_band=True)
        remark = ""
        if not found.entries:
            remark = "No parameter has those words."
        elif not found.has_every_word:
            remark = "No parameter has all of those words. These have the most."
        elif len(found.entries) > MOST_OFFERED:
            remark = f"The best {MOST_OFFERED} of {len(found.entries)}. Add a word for others."
        best = found.entries[:MOST_OFFERED]
        return {"parameters": [self.described(entry.key) for entry in best], "remark": remark}

    def described(self, key: str) -> dict[str, Any]:
        """What the page shows of a parameter: its label, the law's value, and how a new one is typed."""
        at_start = self._entry(key)
        before, after = self._around(at_start)
        law = f"Today: {self._in_words(self._today[key])}."
        if _as_typed(at_start) != _as_typed(self._today[key]):
            law += f" In {self._start_year}: {self._in_words(at_start)}."
        return {
            "key": key,
            "label": at_start.label,
            "law": law,
            "note": _plain_note(at_start.note),
            "is_switch": at_start.unit == "switch",
            "typed": _as_typed(at_start),
            "before": before,
            "after": after.strip(),
        }

    def reform_file(self, description: str, changes: Mapping[str, str]) -> str:
        """The text of the reform that these picks make. A pick that is left blank changes nothing."""
        lines = []
        for key, typed in changes.items():
            entry = self._entry(key)
            if typed.strip():
                comment = f"# {entry.label}. The law in {self._start_year}: {self._in_words(entry)}"
                lines += [comment, f"{key} = {self._as_value(entry, typed)}"]
        if not lines:
            return ""
        # JSON's strings are TOML's too, once the characters that neither prints are out of the way.
        words = " ".join("".join(each if each.isprintable() else " " for each in description).split())
        opening = [f"description = {json.dumps(words, ensure_ascii=False)}"] if words else []
        opening += [f'base = "{self._system.name}"', f"start_year = {self._start_year}"]
        return "\n".join(["format_version = 2", *opening, "", "[parameters]", *lines, ""])

    def _entry(self, key: str) -> Entry:
        if key not in self._at_start:
            raise InputError(f"{self._system.name} has no parameter '{key[:80]}' to pick.")
        return self._at_start[key]

    def _around(self, entry: Entry) -> tuple[str, str]:
        """What stands before and after a number."""
        if entry.unit in _SHARES:
            return "", "%"
        words = "" if entry.unit in _UNWORDED else f" {_PERIODS.get(entry.unit, entry.unit)}"
        return prefix_of(self._system.currency) if is_money(entry.unit) else "", words

    def _in_words(self, entry: Entry) -> str:
        before, after = self._around(entry)
        return f"{before}{_as_typed(entry)}{after}"

    def _as_value(self, entry: Entry, typed: str) -> str:
        """What was typed, as TOML. Rates are typed in per cent, and the file holds them as shares."""
        text = typed.strip().lower()
        if entry.unit == "switch":
            if text not in ("yes", "no"):
                raise InputError(f"{entry.label}: choose yes or no.")
            return "true" if text == "yes" else "false"
        before, after = self._around(entry)
        text = text.removeprefix(before.lower()).removesuffix(after).strip()
        if not _NUMBER.fullmatch(text):
            raise InputError(f"{entry.label}: give a number of 0 or more, such as {_as_typed(entry)}.")
        number = Decimal(text.replace(",", ""))
        if entry.unit in _SHARES:
            if number > 100:
                raise InputError(f"{entry.label}: give a rate of 0 to 100 per cent.")
            number /= 100
        return f"{number:f}"


def in_the_pickers_words(warning: str) -> str:
    """The engine's advice on units is for a file, where rates are shares. Here they are typed in per cent."""
    return re.sub(r"^the reform, (.*) Check it: .*", r"In the reform's file, \1 Check it.", warning)


def _single_values(system: System, year: int) -> dict[str, Entry]:
    return {
        entry.key: entry
        for entry in engine_entries(system, year)
        if not isinstance(entry.value, list) and not entry.key.startswith(_NOT_LAW)
    }


def _as_typed(entry: Entry) -> str:
    if entry.unit == "switch":
        return "yes" if entry.value else "no"
    if entry.unit in _SHARES:
        return f"{100 * entry.value:.4g}"
    if is_money(entry.unit):
        return f"{entry.value:,.2f}".removesuffix(".00")
    return f"{entry.value:g}"


def _plain_note(note: str) -> str:
    """The timetable is written for a reader of the file, in shares and lists, so it is only mentioned."""
    own, has_timetable, _ = note.partition(TIMETABLE)
    parts = [part.strip() for part in own.split(";") if part.strip()]
    parts += ["A new value replaces the later ones that the law sets"] if has_timetable else []
    return " ".join(f"{part[:1].upper()}{part[1:]}." for part in parts)
