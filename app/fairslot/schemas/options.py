"""The options of a draw, for an FCA and for a program: which allocator runs, and how."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints

from fairslot import core
from fairslot.core.drawing.validation import check_allocator
from fairslot.core.model import Traders

from .base import PRINTABLE, Amount, Body, Code, Flag, omitted_if_none


def _known(name: str) -> str:
    for fault in check_allocator(name.lower()):
        raise ValueError(fault.detail)
    return name.lower()


def _in_any_case(name: object) -> object:
    return name.lower() if isinstance(name, str) else name


def _as_text(seed: object) -> object:
    return str(seed) if type(seed) is int else seed


AllocatorName = Annotated[str, Field(json_schema_extra={"enum": [*core.ALLOCATORS]}), AfterValidator(_known)]
SeedText = Annotated[str, StringConstraints(min_length=1, max_length=256, pattern=PRINTABLE)]
Seed = Annotated[SeedText, BeforeValidator(_as_text, json_schema_input_type=SeedText | int)]
PremiumPrice = Annotated[float, Field(strict=True, gt=1, le=1_000_000, allow_inf_nan=False)]


class Rules(Body):
    premium_price: PremiumPrice = 2.0
    """What an early pick costs, in shares, under the dual-price allocators."""
    fill_unused: Flag = True
    """Run the leftover pass. `false` gives the thesis to the letter."""
    shares: dict[Code, Amount] | None = None
    """For the four thesis lotteries: shares by carrier, in place of FFS-PRA's. They must sum to the
    usable slots within 0.5%; a carrier that is left out has none."""
    exchange: Traders | None = omitted_if_none()
    """After the allocator, run the exchange among the `consenting` carriers. If absent, a draw does so when any
    carrier consents. Null runs none. `all` is as if every carrier consented, and is refused in the official draw."""


class DrawOptions(Rules):
    """How to allocate."""

    allocator: AllocatorName = core.Options.allocator
    """One of those that `GET /v1/allocators` lists. If absent, an FCA with recovery slots gets `rbs`."""

    def to_core(self) -> core.Options:
        return core.Options(**{field: getattr(self, field) for field in DrawOptions.model_fields})


ProgramAllocator = Literal["ctop", "ctop-substitution", "flex-draft", "min-cost"]


class ProgramOptions(Body):
    """How to allocate a program."""

    allocator: Annotated[ProgramAllocator, BeforeValidator(_in_any_case)] = "flex-draft"
    """If absent `flex-draft`, but `ctop` where most flights have no way around."""
    time_limit_seconds: Annotated[Amount, Field(gt=0)] = 30
    """For `min-cost` and `ctop-substitution`. When it runs out they return the best so far, with a warning."""
