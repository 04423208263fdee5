"""Rules of style that ruff has no check for."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def joined_assignments(source):
    """The lines that say `a, b = x, y`, other than swaps, which need that form."""
    lines = []
    for node in ast.walk(ast.parse(source)):
        if not isinstance(node, ast.Assign) or not isinstance(node.value, ast.Tuple):
            continue
        values = sorted(map(ast.unparse, node.value.elts))
        for target in node.targets:
            if isinstance(target, ast.Tuple) and sorted(map(ast.unparse, target.elts)) != values:
                lines.append(node.lineno)
    return lines


def test_only_swaps_and_unpacking_may_assign_two_names():
    assert joined_assignments("a, b = b, a\na, b = pair\na, b = 1, 2\npair = a, b") == [3]


@pytest.mark.parametrize("package", ["dynsim", "taxdb"])
def test_the_source_has_one_assignment_to_a_line(package):
    found = [
        f"{path.relative_to(ROOT)}:{line}"
        for path in sorted((ROOT / package).rglob("*.py"))
        for line in joined_assignments(path.read_text(encoding="utf-8"))
    ]
    assert not found


def test_no_two_classes_share_a_name():
    names = Counter(
        name
        for package in ("dynsim", "taxdb")
        for path in (ROOT / package).rglob("*.py")
        for name in re.findall(r"^class ([A-Z]\w*)", path.read_text(encoding="utf-8"), re.MULTILINE)
    )
    assert [name for name, count in names.items() if count > 1] == []
