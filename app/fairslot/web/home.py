"""The first page: a board of what is live, and then the drafts and what has ended."""

from typing import Annotated

from fastapi import Query, Request, Response

from fairslot.core.model import code
from fairslot.gateway.dependencies import LARGEST_CURSOR, OfFca
from fairslot.service import examples
from fairslot.service.consoles import report
from fairslot.service.draws import archives
from fairslot.service.kinds.fca import FCA
from fairslot.service.kinds.program import PROGRAM
from fairslot.service.networks import reading
from fairslot.service.subjects import fcas

from .forms import Form
from .rendering import render
from .sessions import new_router

router = new_router()
_MOST_LISTED, _ENDED_A_PAGE = 200, 50


@router.get("/")
def home(request: Request, context: OfFca, after: Annotated[int, Query(ge=0, le=LARGEST_CURSOR)] = 0) -> Response:
    now, ended = context.service.clock(), fcas.page(context, after, _ENDED_A_PAGE, status="ended", newest_first=True)
    stored = [(FCA.path, fca) for fca in ended.items]
    for kind, stage in ((FCA, "live"), (FCA, "draft"), (PROGRAM, None)):
        found = fcas.page(context.of(kind), 0, _MOST_LISTED, status=stage, newest_first=True)  # type: ignore[arg-type]
        stored += [(kind.path, each) for each in found.items]

    groups: dict[str, list[tuple[str, object]]] = {"live": [], "draft": [], "ended": [], "example": []}
    figures = {}
    for base, each in stored:
        stage = "draft" if not each.issued_allocation else "live" if now < each.live_until else "ended"
        stage = "example" if examples.is_for_the_api(each.id) else stage
        groups[stage].append((base, each))
        if (base, stage) == (FCA.path, "live"):
            figures[each.id] = report.figures(context, each.id)
    return render(
        request,
        "home.html",
        groups=groups,
        figures=figures,
        stops_of=report.stops_of,
        networks={code(each.name): each.name for each in reading.page(context, 0, _MOST_LISTED).items},
        older=ended.after,
        is_paged=bool(after),
        purged=archives.purges(context, 0, 10, newest_first=True).items,
        form=Form(),
        now=now,
    )
