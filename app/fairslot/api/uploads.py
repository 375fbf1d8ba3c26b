"""Bodies that may be JSON, a raw file or a multipart upload, and how the specification describes them."""

from typing import Annotated, NamedTuple

from fastapi import Depends, Request
from starlette.datastructures import UploadFile

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.schemas import FileOptions

from .parameters import TEXT, example


def _is_multipart(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


async def _upload(request: Request) -> bytes:
    if not _is_multipart(request):
        return await request.body()
    async with request.form(max_files=2, max_fields=20) as form:
        parts = [part for _, part in form.multi_items()]
        if len(parts) != 1 or not isinstance(parts[0], UploadFile):
            detail = "A multipart upload takes one file and nothing else. Give any options in the query."
            raise InvalidInputError([Fault((), detail)])
        return await parts[0].read()


Upload = Annotated[bytes, Depends(_upload)]


class Parts(NamedTuple):
    data: bytes
    companion: bytes | None


def upload_with(name: str) -> object:
    """A raw body, or a multipart upload of a `file` and perhaps a JSON document of this name."""

    async def parts_of(request: Request) -> Parts:
        if not _is_multipart(request):
            return Parts(await request.body(), None)

        async with request.form(max_files=2, max_fields=2) as form:
            parts = {
                key: await part.read() if isinstance(part, UploadFile) else part.encode() for key, part in form.items()
            }
        if parts.keys() - {name} != {"file"}:
            detail = f"A multipart upload takes the parts file and {name}. Give any options in the query."
            raise InvalidInputError([Fault((), detail)])
        return Parts(parts["file"], parts.get(name))

    return Depends(parts_of)


def file_options(query: FileOptions) -> FileOptions:
    """The part of a route's query that is about reading the file."""
    return FileOptions(**query.model_dump(include=set(FileOptions.model_fields)))


def multipart_body(name: str) -> dict[str, object]:
    """The OpenAPI content of such an upload."""
    parts = {"file": {"type": "string", "format": "binary"}, name: {"type": "string"}}
    return {"multipart/form-data": {"schema": {"type": "object", "required": list(parts), "properties": parts}}}


def upload_body(model: str, document: object, table: str) -> dict[str, object]:
    """The OpenAPI request body of a route that takes its own JSON or a file."""
    file = {"type": "object", "required": ["file"], "properties": {"file": {"type": "string", "format": "binary"}}}
    content = {
        "application/json": {"schema": {"$ref": f"#/components/schemas/{model}"}, "examples": example(document)},
        "text/csv": TEXT | {"examples": example(table)},
        "multipart/form-data": {"schema": file},
    }
    return {"requestBody": {"required": True, "content": content}}
