"""The caller, its role and its allowance, as dependencies of a route. They are async, so they take no thread."""

from typing import Annotated

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool

from fairslot.service.kinds.fca import FCA, FcaKind
from fairslot.service.kinds.program import PROGRAM, ProgramKind
from fairslot.service.request import keys
from fairslot.service.request.access import LOCAL
from fairslot.service.request.context import Context

from .guard import fca_id_of, service_of

LARGEST_CURSOR = 2**31 - 1


async def _plain(request: Request) -> Context:
    return Context(service_of(request), request.state.caller, None)


Plain = Annotated[Context, Depends(_plain)]


async def _of_fca(context: Plain) -> Context[FcaKind]:
    return context.of(FCA)


async def _of_program(context: Plain) -> Context[ProgramKind]:
    return context.of(PROGRAM)


OfFca = Annotated[Context[FcaKind], Depends(_of_fca)]
OfProgram = Annotated[Context[ProgramKind], Depends(_of_program)]


async def _manager(context: Plain) -> None:
    context.caller.require_manager()


async def _carrier(context: Plain) -> None:
    context.caller.require_carriers([])


async def _costly(request: Request, context: Plain) -> None:
    if context.caller is not LOCAL:
        body_bytes = getattr(request.state, "body_bytes", 0)
        await run_in_threadpool(keys.charge, context, body_bytes=body_bytes, fca_id=fca_id_of(request))


# The use cases hold the access rules. These two only put a 403 ahead of the faults in a body.
MANAGER, CARRIER = Depends(_manager), Depends(_carrier)
COSTLY = Depends(_costly)
