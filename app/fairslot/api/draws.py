"""The routes of the official draw: the seal and the issue."""

from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Response

from fairslot.gateway.dependencies import COSTLY, MANAGER
from fairslot.schemas import Issue, Seal, SealRequest
from fairslot.service.draws import draw
from fairslot.service.draws.draw import Issuing, Sealing
from fairslot.service.examples import TO_ISSUE, TO_SEAL
from fairslot.service.kinds.fca import FCA
from fairslot.service.kinds.kind import Draws, Inputs, Result, Subject, Wishes

from . import examples
from .allocations import locate
from .asking import AskedToDraw
from .parameters import Operating, new_router, read_as
from .wording import OF_FCAS, Wording

router = new_router("The draw")


def add_routes(
    router: APIRouter, kind: Draws[Subject, Wishes, Inputs, Result], words: Wording, sealing: Sealing, issuing: Issuing
) -> None:
    """Seal and issue. `sealing` and `issuing` are examples of their bodies."""

    @router.post(
        kind.path + "/{id}/seal",
        name=f"{words.route_prefix}seal",
        summary="Seal the draw",
        dependencies=[MANAGER, COSTLY],
    )
    def seal(
        context: Operating,
        fca_id: Annotated[str, words.id(TO_SEAL)],
        body: Annotated[Sealing, read_as(type(sealing)), examples.like(sealing)],
        dry_run: Annotated[bool, Query(description="Check the options, and store nothing.")] = False,
    ) -> Seal:
        """Freezes the inputs and options, and names a round of the drand beacon that does not exist yet. Issue once it
        does.
        **A seal cannot be undone**, and the issue needs that round's signature or `FAIRSLOT_BEACON_URL`."""
        return draw.seal(replace(context, dry_run=dry_run).of(kind), fca_id, body)

    @router.post(
        kind.path + "/{id}/issue",
        name=f"{words.route_prefix}issue",
        summary="Make the official draw",
        status_code=201,
        dependencies=[MANAGER, COSTLY],
        response_model=kind.allocation,
        responses={200: {"model": kind.allocation, "description": "A dry run."}},
    )
    def issue(
        asked: AskedToDraw,
        response: Response,
        fca_id: Annotated[str, words.id(TO_ISSUE)],
        body: Annotated[Issuing, read_as(type(issuing)), examples.like(issuing)],
    ) -> Result:
        """Draws once with the committed seed, and reveals it. A second issue is a 409, so try `dry_run` first.
        Flights that have departed or depart within the margin keep their times."""
        result = draw.issue(asked.context.of(kind), fca_id, asked.timed(body))
        asked.keep_own_rows(result)
        if asked.context.dry_run:
            response.status_code = 200
            return result
        return locate(kind, response, fca_id, result)


add_routes(router, FCA, OF_FCAS, SealRequest(allocator="flex-draft", wait_seconds=60), Issue(allocator="flex-draft"))
