"""Where the scripts put the manual's pictures, and how they print its tables."""

from pathlib import Path

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)
