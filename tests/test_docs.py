"""The manual's examples run and print what it says, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), *(ROOT / "reference_dbs").glob("*.md")]
BLOCK = re.compile(r"(?:<!-- (not run|prints|file: \S+) -->\n+)?```(\w*)\n(.*?)```", re.DOTALL)
FIGURE = re.compile(r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def steps(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [
        (mark, kind, text)
        for mark, kind, text in blocks
        if mark not in ("not run", "prints") and (mark or kind in ("sh", "python"))
    ]


def is_printed(line, output):
    """Words and years must be the same. Other figures may differ by 1%, since fits do between processors."""
    words, figures = words_and_figures(line)
    found = map(words_and_figures, output.splitlines())
    return any(its_words == words and its == pytest.approx(figures, rel=0.01) for its_words, its in found)


def words_and_figures(line):
    figures = [float(text.replace(",", "")) for text in FIGURE.findall(line)]
    return (FIGURE.sub("#", " ".join(line.split())), re.findall(r"\b\d{4}\b", line)), figures


def test_a_wrong_figure_is_noticed():
    assert is_printed("It costs  £7.8 in 2025", "Before\nIt costs £7.83 in 2025")
    assert not any(
        is_printed("It costs £7.8 in 2025", each)
        for each in ("It costs £7.9 in 2025", "It costs £7.8 in 2026")
    )


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are written for bash")
@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if steps(page)], ids=lambda page: page.stem)
def test_a_pages_examples_run(page, tmp_path):
    for folder in ("examples", "reference_dbs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    # One program for the page, so that a Python block can use the names of those before it.
    program = ["import pathlib as _pathlib, subprocess as _subprocess"]
    for mark, kind, text in steps(page):
        if mark:
            program += [f"_file = _pathlib.Path({mark.removeprefix('file: ')!r})"]
            program += [
                f"_file.parent.mkdir(parents=True, exist_ok=True); _file.write_text({text!r}, 'utf-8')"
            ]
        elif kind == "sh":
            program.append(f"_subprocess.run(['bash', '-euo', 'pipefail', '-c', {text!r}], check=True)")
        else:
            program.append(text)
    (tmp_path / "_page.py").write_text("\n".join(program), "utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [sys.executable, "_page.py"],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    shown = [text for mark, _, text in BLOCK.findall(page.read_text("utf-8")) if mark == "prints"]
    lines = [line for text in shown for line in text.splitlines() if line.strip()]
    assert [line for line in lines if not is_printed(line, done.stdout)] == [], done.stdout[-3000:]


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_a_pages_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#\s]*)(?:#([^)\s]*))?\)", BLOCK.sub("", page.read_text("utf-8")))
    for name, anchor in (link for link in links if "://" not in link[0]):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"docs/{page.name}" not in readme] == []
