"""The commands that work on the database named by FAIRSLOT_DATABASE_URL."""

import sys
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from fairslot.service.request.context import Context

app = typer.Typer()
keys_app = typer.Typer(
    help="Manage keys, directly in the database. The first key closes an open service for good.",
    epilog="\b\nExamples:\n  fairslot keys create --role manager\n  fairslot keys create --role carrier --carrier UAL",
    no_args_is_help=True,
)
app.add_typer(keys_app, name="keys")


@app.command(epilog="\b\nExamples:\n  fairslot serve --example\n  FAIRSLOT_MANAGER_KEY=… fairslot serve --host 0.0.0.0")
def serve(
    host: Annotated[str, Option(help="Anything but loopback needs a key.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
    workers: Annotated[int, Option(min=1, help="Server processes.")] = 1,
    example: Annotated[bool, Option("--example", help="Load New York and the FCAs of Swagger UI's examples.")] = False,
    open_: Annotated[bool, Option("--open", help="Need no key, on loopback, until one is stored.")] = False,
) -> None:
    """Migrate the database and run the service. The first start makes a manager's key, unless open or --example."""
    from fairslot import server

    server.serve(host, port, workers, example=example, open_=open_)


def _context() -> "Context":
    from fairslot.service.request.access import LOCAL
    from fairslot.service.request.context import Context, Service
    from fairslot.settings import Settings

    service = Service(Settings())
    service.database.migrate()
    return Context(service, LOCAL, None)


@keys_app.command()
def create(
    role: Annotated[Literal["manager", "carrier", "observer"], Option(help="What the key may do.")],
    carrier: Annotated[list[str] | None, Option(help="A code that a carrier key acts for. Repeatable.")] = None,
    name: Annotated[str | None, Option(help="A note on who holds it.")] = None,
) -> None:
    """Make a key and print its secret, once."""
    from fairslot.schemas import KeyRequest
    from fairslot.service.request import keys

    if (role == "carrier") != bool(carrier):
        raise typer.BadParameter("a carrier key needs at least one, and other roles take none.", param_hint="--carrier")
    key = keys.create(_context(), KeyRequest(role=role, carriers=carrier or [], name=name))
    print(f"Created the {key.role} key {key.id}. Its secret is not stored:", file=sys.stderr)
    print(key.key)


@keys_app.command("list")
def list_keys() -> None:
    """Show every key, without its secret."""
    from fairslot.service.request import keys

    from .tables import table

    rows = [
        [key.id, key.role, ",".join(key.carriers), key.name or "", "revoked" if key.revoked_at else "active"]
        for key in keys.page(_context(), 0, 2**30).items
    ]
    print(table("Id,Role,Carriers,Name,State", rows))


@keys_app.command()
def revoke(key_id: Annotated[str, Argument(metavar="ID", help="From `fairslot keys list`.")]) -> None:
    """Stop a key from working, on every replica."""
    from fairslot.service.request import keys

    keys.revoke(_context(), key_id)
    print(f"Revoked {key_id}.")
