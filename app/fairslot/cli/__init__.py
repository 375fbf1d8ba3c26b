"""The `fairslot` command. Each command imports what it needs when it runs, so `--help` answers at once."""

import os
import sys
from typing import Annotated

import typer

from fairslot import __version__
from fairslot.tuning import collect_garbage_less_often

from . import admin, offline

app = typer.Typer(
    help="Ration the time slots of a Flow Constrained Area fairly.",
    epilog="""\b
Examples:
  fairslot serve --example
  fairslot allocate flights.xlsx --per-hour 41
  fairslot study sample:nyc-2013-07-10 --runs 200""",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.add_typer(offline.app)
app.add_typer(admin.app)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"fairslot {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def main() -> None:
    collect_garbage_less_often()
    try:
        app()
    except BrokenPipeError:  # As in `fairslot allocate … | head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        from .messages import explain

        if (message := explain(error)) is None:
            raise
        sys.exit(f"fairslot: {message}")
