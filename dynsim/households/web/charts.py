"""The page's charts, as plotly.js takes them, and its table."""

import html
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from dynsim.households.assessment import BENEFITS

Figure = dict[str, Any]

# Okabe and Ito's palette, which readers with colour blindness can tell apart, and three more.
COLOURS = [
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#7A7A7A",
    "#882255",
    "#999933",
    "#332288",
]
LABELS = {
    "gross": "Gross income",
    "fb": "Family benefits",
    "care": "Care benefits",
    "iw": "In-work benefits",
    "sa": "Social assistance",
    "ssc": "Contributions",
    "it": "Income tax",
    "netinc": "Net income",
}
_PART_NAMES = {"mat ben": "maternity benefit", "pat ben": "paternity benefit"}
OF_WAGE = "% of the average wage"
HER_EARNINGS = "Her earnings, % of the average wage"


def taxes_and_benefits(household: pd.DataFrame) -> Figure:
    """Stacked bars of each country's benefits and taxes, as shares of its average wage."""
    rows = _by_net_income(household)
    signs = {name: -1 if name in ("ssc", "it") else 1 for name in LABELS if name not in ("gross", "netinc")}
    bars = [_bar(rows, sign * _of_wage(rows, name), LABELS[name]) for name, sign in signs.items()]
    net = _bar(rows, _of_wage(rows, "netinc") - _of_wage(rows, "gross"), "Benefits less taxes")
    net |= {
        "type": "scatter",
        "mode": "markers",
        "marker": {"color": "#111", "symbol": "diamond", "size": 10},
    }
    return _figure([*bars, net], "", OF_WAGE, barmode="relative")


def benefit_parts(household: pd.DataFrame) -> Figure:
    """Stacked bars of each benefit that the household gets, by country."""
    rows = _by_net_income(household)
    paid = [name for name in rows if "_" in name and name.partition("_")[0] in BENEFITS and rows[name].any()]
    labels = {name: name.partition("_")[2].replace("_", " ") for name in paid}
    bars = [
        _bar(rows, _of_wage(rows, name), _PART_NAMES.get(label, label).capitalize())
        for name, label in labels.items()
    ]
    none = [{"text": "This household gets no benefits", "showarrow": False, "xref": "paper", "yref": "paper"}]
    return _figure(bars, "", OF_WAGE, barmode="stack", annotations=[] if bars else none)


def participation(married: pd.DataFrame, single: pd.DataFrame) -> Figure:
    """Her participation tax rate over her earnings: solid lines if married, and dotted if single."""
    dashed = [
        line | {"showlegend": False, "line": line["line"] | {"dash": "dot"}}
        for line in _lines(single, "ptr_p")
    ]
    return _figure([*_lines(married, "ptr_p"), *dashed], HER_EARNINGS, "% of her earnings")


def formalisation(curves: pd.DataFrame) -> Figure:
    """What it costs her to move from informal to formal work, over her earnings."""
    return _figure(_lines(curves, "cof_p"), HER_EARNINGS, "% of her earnings")


def budget(budgets: Mapping[str, pd.DataFrame], currency: str) -> Figure:
    """The household's net income over her earnings, with a line for each law."""
    lines = [_line(_pay(rows) * rows["aw"] / 100, rows["netinc"], name) for name, rows in budgets.items()]
    unit = html.escape(currency)
    return _figure(lines, f"Her earnings, {unit} a year", f"Household net income, {unit} a year")


def marginal(budgets: Mapping[str, pd.DataFrame], currency: str) -> Figure:
    """Her marginal tax rate over her earnings, with a line for each law."""
    lines = [
        _line(_pay(rows) * rows["aw"] / 100, 100 * rows["metr_p"], name) for name, rows in budgets.items()
    ]
    figure = _figure(lines, f"Her earnings, {html.escape(currency)} a year", "% of a 3% rise in pay")
    figure["layout"]["yaxis"]["range"] = [-10, 110]  # Where a benefit stops at once, the rate is far higher.
    return figure


def table(household: pd.DataFrame) -> dict[str, list[Any]]:
    """Each country's components as shares of its average wage, as in TaxFit's Figure 6.16."""
    rows = _by_net_income(household)
    cells = [
        rows["country"],
        rows["year"].astype(str),
        *(_of_wage(rows, name).map("{:.2f}".format) for name in LABELS),
    ]
    cells.append(rows["aw"].map("{:,.0f}".format))
    header = ["Country", "Year", *LABELS.values(), "Average wage, local currency"]
    return {"header": header, "rows": [list(row) for row in zip(*cells, strict=True)]}


def _by_net_income(household: pd.DataFrame) -> pd.DataFrame:
    return household.loc[_of_wage(household, "netinc").sort_values(ascending=False).index]


def _of_wage(rows: pd.DataFrame, name: str) -> pd.Series:
    return 100 * rows[name] / rows["aw"]


def _pay(rows: pd.DataFrame) -> pd.Series:
    """Her pay for a full year, in per cent of the average wage. Leave cuts `earn_p` below it."""
    return rows["earn_p_ref"].str.removesuffix("AW").astype(float)


def _numbers(values: pd.Series) -> list[float | None]:
    """JSON has no NaN and no infinity."""
    return [round(value, 2) if math.isfinite(value) else None for value in values.tolist()]


def _bar(rows: pd.DataFrame, values: pd.Series, name: str) -> Figure:
    # Plotly reads a few HTML tags in labels, and a country's name may be a user's.
    countries = [html.escape(country, quote=False) for country in rows["country"]]
    return {"type": "bar", "name": name, "x": countries, "y": _numbers(values)}


def _line(x: pd.Series, y: pd.Series, name: str) -> Figure:
    return {"type": "scatter", "mode": "lines", "name": name, "x": _numbers(x), "y": _numbers(y)}


def _lines(curves: pd.DataFrame, indicator: str) -> list[Figure]:
    lines = []
    for place, (country, rows) in enumerate(curves.groupby("country", sort=False)):
        line = _line(_pay(rows), 100 * rows[indicator], html.escape(country, quote=False))
        lines.append(line | {"legendgroup": line["name"], "line": {"color": COLOURS[place % len(COLOURS)]}})
    return lines


def _figure(traces: list[Figure], x: str, y: str, **layout: Any) -> Figure:
    common = {
        "xaxis": {"title": {"text": x}, "automargin": True},
        "yaxis": {"title": {"text": y}, "automargin": True, "rangemode": "tozero"},
        "colorway": COLOURS,
        "showlegend": True,
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.02, "traceorder": "normal"},
        "margin": {"t": 20, "r": 10, "b": 40, "l": 50},
        "font": {"family": "system-ui, sans-serif"},
    }
    return {"data": traces, "layout": common | layout}
