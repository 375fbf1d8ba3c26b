"""Puts measured tables into a docs page, between its `<!-- name -->` and `<!-- end -->` lines."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    first, *rest = (f"| {' | '.join(map(str, row))} |" for row in (header, *rows))
    return "\n".join([first, "|---" * len(header) + "|", *rest])


def publish(page: str, name: str, text: str) -> None:
    print(f"{text}\n", flush=True)
    rewrite(page, name, text)


def rewrite(page: str, name: str, text: str) -> None:
    path, opening = DOCS / page, f"<!-- {name} -->\n"
    before, after = re.split(f"{opening}.*?(?=<!-- end -->)", path.read_text("utf-8"), flags=re.DOTALL)
    path.write_text(f"{before}{opening}{text}\n{after}", "utf-8")
