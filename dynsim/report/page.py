"""The page builder. All that it is given is plain text, and is escaped here."""

import base64
import json
from collections.abc import Collection, Mapping, Sequence
from html import escape
from pathlib import Path

import pandas as pd
from plotly.offline import get_plotlyjs

from dynsim.report.charts import Chart
from dynsim.report.wording import formatted, label
from taxdb.support.files import replacing
from taxdb.tables.spreadsheets import without_formulas
from taxdb.tables.writing import without_noise

REPORT = "report.html"
DATA_FOLDER = "report_data"

_DRAW = """for (const chart of document.querySelectorAll(".chart")) {
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  const options = { responsive: true, displaylogo: false, modeBarButtons: [["toImage"]] };
  Plotly.newPlot(chart, data, layout, options);
}"""


def as_csv(table: pd.DataFrame) -> bytes:
    """A table as CSV, with no rounding noise, and no text that a spreadsheet would run."""
    floats = {name: without_noise(values.to_numpy()) for name, values in table.select_dtypes(float).items()}
    return str(without_formulas(table.assign(**floats)).to_csv(index=False, lineterminator="\n")).encode()


class Page:
    """Add its parts in reading order, then `write` it. A chart's or a table's `name` is its CSV file's."""

    def __init__(self, title: str, subtitle: str) -> None:
        self._title = title
        self._subtitle = subtitle
        self._opening: list[str] = []
        self._sections: dict[str, list[str]] = {}
        self._parts = self._opening
        self._files: dict[str, bytes] = {}

    def section(self, title: str) -> None:
        """Put what follows under this heading."""
        self._parts = self._sections.setdefault(title, [])

    def text(self, text: str) -> None:
        """Add a paragraph."""
        self._parts.append(f"<p>{escape(text)}</p>")

    def notice(self, text: str) -> None:
        """Add a paragraph that stands out."""
        self._parts.append(f'<p class="notice">{escape(text)}</p>')

    def warnings(self, messages: Sequence[str]) -> None:
        """Add a list of warnings, if there are any."""
        if messages:
            items = "".join(f"<li>{escape(message)}</li>" for message in messages)
            self._parts.append(f'<div class="notice"><h3>Warnings</h3><ul>{items}</ul></div>')

    def headlines(self, figures: Sequence[tuple[str, str, str]]) -> None:
        """Add a row of large figures. Each is a value, what it measures, and a remark."""
        cards = (
            f'<div><dt>{escape(name)}</dt><dd class="value">{escape(value)}</dd>'
            f"<dd>{escape(remark)}</dd></div>"
            for value, name, remark in figures
        )
        self._parts.append(f"<dl>{''.join(cards)}</dl>")

    def chart(self, name: str, title: str, chart: Chart, *, note: str = "", wide: bool = False) -> None:
        """Add a chart, unless it has no data."""
        if chart.data.empty:
            return
        # No "<" may stand inside a script element.
        figure = json.dumps(chart.figure, allow_nan=False).replace("<", "\\u003c")
        body = (
            f'<p>{escape(chart.unit)}</p><div class="chart" role="img" aria-label="{escape(title)}" '
            f'style="height: {chart.figure["layout"]["height"]}px"></div>'
            f'<script type="application/json">{figure}</script>'
        )
        self._figure(name, title, chart.data, body, note, wide)

    def table(
        self,
        name: str,
        title: str,
        data: pd.DataFrame,
        formats: Mapping[str, str],
        *,
        cells: pd.DataFrame | None = None,
        strong: Collection[str] = (),
        note: str = "",
        wide: bool = True,
        wraps: bool = False,
    ) -> None:
        """Show `data`, or `cells` in its place. Columns without a format are text.

        A row stands out if its first cell is in `strong`. With `wraps`, any cell may take several lines.
        """
        if data.empty:
            return
        cells = data if cells is None else cells
        styles = ["" if column in formats else ' class="text"' for column in cells]
        head = "".join(f"<th{style}>{escape(label(c))}</th>" for style, c in zip(styles, cells, strict=True))
        rows = []
        for row in cells.itertuples(index=False):
            texts = [formatted(value, formats.get(c, "")) for c, value in zip(cells, row, strict=True)]
            line = "".join(f"<td{style}>{escape(t)}</td>" for style, t in zip(styles, texts, strict=True))
            rows.append(f'<tr class="strong">{line}</tr>' if texts[0] in strong else f"<tr>{line}</tr>")
        body = f'<div class="scroll{" wraps" * wraps}"><table><tr>{head}</tr>{"".join(rows)}</table></div>'
        self._figure(name, title, data, body, note, wide)

    def has(self, name: str) -> bool:
        """Whether a chart or a table of this name has been added."""
        return f"{name}.csv" in self._files

    def write(self, folder: Path) -> None:
        """Write report.html, and each figure's CSV file, in a folder."""
        for earlier in (folder / DATA_FOLDER).glob("*.csv"):
            earlier.unlink()
        for name, content in self._files.items():
            with replacing(folder / DATA_FOLDER / name) as scratch:
                scratch.write_bytes(content)
        with replacing(folder / REPORT) as scratch:
            scratch.write_text(self._html(), encoding="utf-8")

    def _figure(self, name: str, title: str, data: pd.DataFrame, body: str, note: str, wide: bool) -> None:
        file = f"{name}.csv"
        assert file not in self._files, f"two figures are named {name}"
        self._files[file] = as_csv(data)
        # The link holds the data, so it works when the page is sent on alone.
        address = f"data:text/csv;base64,{base64.b64encode(self._files[file]).decode()}"
        link = f'<a download="{escape(file)}" href="{address}">CSV</a>'
        self._parts.append(
            f'<figure class="{"wide" if wide else "half"}"><figcaption><h3>{escape(title)}</h3>{link}'
            f"</figcaption>{body}{f'<p>{escape(note)}</p>' if note else ''}</figure>"
        )

    def _html(self) -> str:
        numbered = list(enumerate(self._sections.items()))
        links = "".join(f'<a href="#part{number}">{escape(title)}</a>' for number, (title, _) in numbered)
        sections = "\n".join(
            f'<section id="part{number}"><h2>{escape(title)}</h2>{"".join(parts)}</section>'
            for number, (title, parts) in numbered
        )
        style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
        return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(self._title)}</title>
<link rel="icon" href="data:,">
<style>{style}</style>
</head>
<body>
<header><h1>{escape(self._title)}</h1><p>{escape(self._subtitle)}</p></header>
<main>{"".join(self._opening)}</main>
<nav>{links}</nav>
{sections}
<script>{get_plotlyjs()}</script>
<script>{_DRAW}</script>
</body>
</html>
"""
