"""The first page: the stored FCAs and programs, the latest purges, and the form for a new FCA."""

from typing import Annotated

from fastapi import Query, Request, Response

from fairslot.gateway.dependencies import LARGEST_CURSOR, OfFca
from fairslot.service import report
from fairslot.service.kinds.program import PROGRAM
from fairslot.service.networks import reading
from fairslot.service.subjects import archives, fcas

from .forms import Form
from .rendering import render
from .sessions import new_router

router = new_router()
_FCAS_A_PAGE = 50
_PURGES_SHOWN = 10


@router.get("/")
def home(request: Request, context: OfFca, after: Annotated[int, Query(ge=0, le=LARGEST_CURSOR)] = 0) -> Response:
    listing = fcas.page(context, after, _FCAS_A_PAGE, newest_first=True)
    purged = archives.purges(context, 0, _PURGES_SHOWN, newest_first=True).items
    programs = fcas.page(context.of(PROGRAM), 0, _FCAS_A_PAGE, newest_first=True).items
    return render(
        request,
        "home.html",
        programs=programs,
        networks=reading.page(context, 0, _FCAS_A_PAGE).items,
        listing=listing,
        captured=report.captured(context, (fca.id for fca in listing.items)),
        purged=purged,
        form=Form(),
        now=context.service.clock(),
    )
