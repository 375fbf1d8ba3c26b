"""What the specification calls each kind. A route that serves both kinds is made once for each, in its own words."""

from typing import Annotated, NamedTuple

from fastapi import Path

from fairslot.schemas.base import Code
from fairslot.service import examples as loaded

from .parameters import example


class Wording(NamedTuple):
    """The names and examples of one kind's routes."""

    noun: str
    a_noun: str
    route_prefix: str
    """Starts the name of a route that does not have the noun in it."""
    id_prefix: str
    """Starts the id of each example."""
    carrier_code: str

    def id(self, example_id: str) -> object:
        """The id in a route's path."""
        examples = example(self.id_prefix + example_id)
        about = (
            f"The {self.noun}'s id. This is an example's. To use one that you created, paste in the `id` of that reply."
        )
        return Path(alias="id", description=about, openapi_examples=examples)

    @property
    def carrier(self) -> object:
        """The carrier in a route's path."""
        return Path(description="A carrier's code, in any case.", openapi_examples=example(self.carrier_code))


OF_FCAS = Wording("FCA", "an FCA", "", "", "A")
OF_PROGRAMS = Wording("program", "a program", "program_", loaded.OF_A_PROGRAM, "ZZA")

FcaId = Annotated[str, OF_FCAS.id(loaded.DRAFT)]
IssuedFcaId = Annotated[str, OF_FCAS.id(loaded.ISSUED)]
Carrier = Annotated[Code, OF_FCAS.carrier]
