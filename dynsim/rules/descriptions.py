"""What a reform does to the law, said in figures: from what to what, and what may not have been meant."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dynsim.rules.country import LAST_YEAR
from dynsim.rules.measures import Measure
from dynsim.rules.parameters import band_names, scale_of
from dynsim.rules.policy import Policy

MANY_TIMES = 4.0
"""A value that moves by this factor gets a warning. Taking a month for a week is just over it."""


def changes(base: Policy, reformed: Policy, year: int) -> list[dict[str, Any]]:
    """A row for each parameter whose value differs in a year."""
    rows = []
    for key, parameter in base.parameters.items():
        before = base.value(key, year)
        after = reformed.value(key, year)
        if not _same(before, after):
            price_level = base.price_level(year) if parameter.is_money else None
            cash = [
                None if price_level is None else np.multiply(each, price_level).tolist()
                for each in (before, after)
            ]
            row = {"parameter": key, "unit": parameter.unit, "before": before, "after": after}
            rows.append(row | {"before_cash": cash[0], "after_cash": cash[1]})
    return rows


def differs(base: Policy, reformed: Policy, key: str, year: int) -> bool:
    """Whether a parameter's value in a year differs between two policies."""
    return not _same(base.value(key, year), reformed.value(key, year))


def numbers(policy: Policy, year: int) -> dict[str, tuple[float, str]]:
    """Each single number that a reform can name, with its unit. Money is in the cash of the `year`."""
    found: dict[str, tuple[float, str]] = {}
    for key, parameter in policy.parameters.items():
        value = policy.value(key, year)
        price_level = (policy.price_level(year) if parameter.is_money else None) or 1.0
        if band_names(key, policy.parameters):
            for band, positions in policy.bands(key, year).items():
                found[f"{key}.{band}"] = (value[positions[0]] * price_level, parameter.unit)
        elif parameter.unit != "switch" and not np.ndim(value):
            found[key] = (value * price_level, parameter.unit)
    return found


def notes(base: Policy, reformed: Policy, measures: Sequence[Measure], year: int) -> list[str]:
    """A sentence for each level that is not what was typed, and for each scale whose bands were inferred."""
    in_force = [measure for measure in measures if measure.change.holds_in(year)]
    found = [_level_note(base, reformed, measure, year) for measure in in_force]
    found += [_replaced_note(base, measure) for measure in in_force]
    found += [_bands_note(reformed, measure, year) for measure in in_force]
    return list(dict.fromkeys(filter(None, found)))


def slip_warnings(base: Policy, reformed: Policy, measures: Sequence[Measure]) -> Iterator[str]:
    """A warning for each value that is many times the old or a small part of it, as after a slip of units."""
    for measure in measures:
        change = measure.change
        unit = base.parameters[measure.key].unit
        if not change.sets_level or unit in ("switch", "growth", "count"):
            continue
        year = min(change.full_year or base.base_year, change.end_year or LAST_YEAR, LAST_YEAR)
        before = _value(base, measure, year)
        after = _value(reformed, measure, year)
        ratios = _ratios(before, after)
        if max(ratios) >= MANY_TIMES:
            size = f"{max(ratios):,.1f} times"
        elif min(ratios) <= 1 / MANY_TIMES:
            size = f"only {min(ratios):.1%} of"
        else:
            continue
        unit_words = "a share (5% is 0.05)" if unit == "rate" else f"'{unit}'"
        yield (
            f"{measure.where} goes from {figures(before)} to {figures(after)}, {size} what it was. "
            f"Check it: its unit is {unit_words}."
        )


def _ratios(before: Any, after: Any) -> list[float]:
    """New over old values, entry by entry, or of the largest if the lists differ in length."""
    old = np.atleast_1d(before)
    new = np.atleast_1d(after)
    pairs = zip(old, new, strict=True) if len(old) == len(new) else [(old.max(), new.max())]
    return [1.0, *(second / first for first, second in pairs if first * second > 0)]


def figures(value: Any) -> str:
    """A number or a list of them, as a person would write it."""
    if np.ndim(value):
        return f"[{'; '.join(map(figures, value))}]"
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.2f}".removesuffix(".00") if abs(value) >= 1 else f"{value:.4g}"


def _level_note(base: Policy, reformed: Policy, measure: Measure, year: int) -> str | None:
    """A sentence on what a typed level comes to in a year, unless it is just what was typed."""
    change = measure.change
    parameter = base.parameters[measure.key]
    if (change.value is None and not change.add) or parameter.unit == "switch":
        return None
    before = _value(base, measure, year)
    after = _value(reformed, measure, year)
    meant = np.multiply(before if change.value is None else change.value, change.multiply) + change.add
    price_level = (base.price_level(year) if parameter.is_money else None) or 1.0
    named = change.cash_year or change.price_year
    if parameter.later_values and not parameter.is_money and change.value == parameter.value != before:
        return f"{measure.name} is fixed at {figures(after)}, where the law has {figures(before)} in {year}."
    if base.is_dated and parameter.is_money and change.cash_year == year and change.phase_in == 1:
        return None  # The law is stated in cash, and this is the cash that was typed.
    if _same(meant, after) and (price_level == 1.0 or named or not np.any(after)):
        return None
    typed = figures(change.value) if change.value is not None else f"a change of {figures(change.add)}"
    opening = f"In {year}, {measure.name} is {figures(after)}"
    if not parameter.is_money:
        return f"{opening} in place of {figures(before)} (typed: {typed})."
    unit = "" if parameter.unit == "amount" else f" {parameter.unit}"
    note = f"{opening}{unit} in {base.base_year} prices, in place of {figures(before)}"
    if price_level != 1.0:
        new, old = (figures(np.multiply(each, price_level)) for each in (after, before))
        note += f"; in the cash of {year}, {new} in place of {old}"
    if named:
        return f"{note} (typed: {typed} in the {'cash' if change.cash_year else 'prices'} of {named})."
    if year == base.base_year:
        return f"{note} (typed: {typed})."
    index = reformed.level(measure.key, year).index
    start = min(change.full_year or year, LAST_YEAR)
    advice = f"If you meant the cash of {start}, add cash_year = {start}."
    if base.price_level(start) is None:
        advice = f"If you meant the level of {start}, add price_year = {base.base_year}."
    return f"{note}. What was typed, {typed}, is taken as of {base.base_year}, and follows {index}. {advice}"


def _replaced_note(base: Policy, measure: Measure) -> str | None:
    """A new value holds in place of those that the law sets for later years, which is easily overlooked."""
    change = measure.change
    replaced = [
        later
        for later in base.parameters[measure.key].changes
        if change.value is not None and later.year > (change.start_year or 0) and change.holds_in(later.year)
    ]
    if not replaced:
        return None
    return (
        f"The new value of {measure.name} also replaces the law's {figures(replaced[0].value)} "
        f"from {replaced[0].year}. To keep that, give end_year = {replaced[0].year - 1}."
    )


def _bands_note(reformed: Policy, measure: Measure, year: int) -> str | None:
    """A sentence on which bands of a new scale took the law's names, unless that is plain."""
    scale = scale_of(measure.key, reformed.parameters)
    if scale is None or measure.key != scale[0] or measure.change.bands:
        return None
    names = reformed.parameters[scale[0]].bands
    bands = reformed.bands(measure.key, year)
    thresholds, rates = (reformed.value(key, year) for key in scale)
    if len(thresholds) == len(names) and [each[0] for each in bands.values()] == list(range(len(names))):
        return None
    taken = ", ".join(f"{name} at {figures(rates[each[0]])}" for name, each in bands.items())
    return (
        f"Where the law speaks of the bands of {measure.key}, they are taken as: {taken}. "
        "To say otherwise, give the new thresholds their `bands`."
    )


def _value(policy: Policy, measure: Measure, year: int) -> Any:
    value = policy.value(measure.key, year)
    if measure.band is None:
        return value
    positions = policy.bands(measure.key, year).get(measure.band)
    return value[positions[0]] if positions else 0.0


def _same(first: Any, second: Any) -> bool:
    return np.shape(first) == np.shape(second) and bool(np.allclose(first, second, rtol=1e-9, atol=0))
