"""Puts measured tables into a docs page, between its `<!-- name -->` and `<!-- end -->` lines."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def _line(row: Sequence[object]) -> str:
    return f"| {' | '.join(map(str, row))} |"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join([_line(header), "|---" * len(header) + "|", *map(_line, rows)])


def show(text: str) -> None:
    print(f"{text}\n", flush=True)


def publish(page: str, name: str, text: str) -> None:
    show(text)
    opening = f"<!-- {name} -->\n"
    _replace(page, f"{opening}.*?(?=<!-- end -->)", f"{opening}{text}\n")


def rewrite_row(page: str, row: Sequence[str]) -> None:
    """Replace the row of a page's table that has the same first cell."""
    _replace(page, re.escape(_line(row[:1])) + "[^\n]*", _line(row))


def _replace(page: str, pattern: str, text: str) -> None:
    before, after = re.split(pattern, (DOCS / page).read_text("utf-8"), flags=re.DOTALL)
    (DOCS / page).write_text(before + text + after, "utf-8")
