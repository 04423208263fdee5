import textwrap

import pytest


@pytest.fixture
def write(tmp_path):
    """Write a file, and give its path."""

    def write(name, text):
        (tmp_path / name).write_text(textwrap.dedent(text).lstrip("\n"), "utf-8")
        return str(tmp_path / name)

    return write
