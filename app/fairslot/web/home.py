"""The list of FCAs, and the form that makes one from a flight file."""

from collections import defaultdict
from collections.abc import Iterable
from http import HTTPStatus
from typing import Annotated, TypeVar

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from ..api.parameters import COSTLY, LARGEST_CURSOR, MANAGER, Plain
from ..core.errors import Fault, InvalidInputError, refuse
from ..schemas import FileOptions
from ..schemas.faults import from_validation, to_wire
from ..service import fcas
from ..service.context import Context
from ..service.files import Outline, fca_from_file
from .rendering import render
from .sessions import PageRoute

router = APIRouter(route_class=PageRoute, include_in_schema=False)

Model = TypeVar("Model", bound=BaseModel)

_FIELDS = (*Outline.model_fields, *FileOptions.model_fields)
_FCAS_A_PAGE = 50


@router.get("/")
def home(request: Request, context: Plain, after: Annotated[int, Query(ge=0, le=LARGEST_CURSOR)] = 0) -> Response:
    return _page(request, context, {}, (), after)


@router.post("/fcas", dependencies=[MANAGER, COSTLY])
async def create_from_file(request: Request, context: Plain) -> Response:
    form = await request.form()
    typed = {name: text.strip() for name in _FIELDS if isinstance(text := form.get(name), str) and text.strip()}
    data = await file.read() if isinstance(file := form.get("file"), UploadFile) else b""
    return await run_in_threadpool(_create, request, context, typed, data)


def _create(request: Request, context: Context, typed: dict[str, str], data: bytes) -> Response:
    faults = [] if data else [Fault(("file",), "Choose a flight file that is not empty.")]

    def parsed(model: type[Model]) -> Model:
        try:
            return model.model_validate(
                {name: typed[name] for name in model.model_fields if name in typed}, strict=False
            )
        except ValidationError as error:
            faults.extend(from_validation(error))
            return model.model_construct()

    outline, options = parsed(Outline), parsed(FileOptions)
    try:
        refuse(faults)
        fca, upload = fca_from_file(data, outline, options, context.service.clock().date(), context.settings)
        stored = fcas.create(context, fca)
    except InvalidInputError as error:
        return _page(request, context, typed, error.faults)
    if upload.warnings or upload.rows_filtered:
        return render(request, "created.html", HTTPStatus.CREATED, fca=stored, upload=upload)
    return RedirectResponse(f"/fcas/{stored.id}", HTTPStatus.SEE_OTHER)


def _page(
    request: Request, context: Context, typed: dict[str, str], faults: Iterable[Fault], after: int = 0
) -> Response:
    beside: defaultdict[str, list[str]] = defaultdict(list)
    for fault in faults:
        field = str(fault.place[0]).replace("capacity", "per_hour") if fault.place else "file"
        if field in (*_FIELDS, "file"):
            beside[field].append(fault.detail.replace(f"as in {field}=", "as in "))
        else:
            beside["file"].append(str(to_wire(fault)))
    status = HTTPStatus.UNPROCESSABLE_ENTITY if beside else HTTPStatus.OK
    listing = fcas.page(context, after, _FCAS_A_PAGE, newest_first=True)
    return render(request, "home.html", status, listing=listing, typed=typed, faults=dict(beside))
