"""Serves a route of an FCA for programs too: the same function, with a program's models and examples.

The function finds out from its context whether it serves an FCA or a program. Only its signature and its description
are changed, for FastAPI to read.
"""

import re
from collections.abc import Callable, Mapping
from inspect import Signature, signature
from typing import Any

from fastapi import APIRouter
from fastapi.routing import APIRoute

from . import allocations, events, fcas, live, oversight, preferences

_ROUTES = {
    route.endpoint: route
    for module in (fcas, preferences, allocations, live, events, oversight)
    for route in module.router.routes
    if isinstance(route, APIRoute)
}


def add_twin(
    router: APIRouter, endpoint: Callable[..., Any], reply: Any, parameters: Mapping[str, Any], **options: Any
) -> None:
    """Add the program's twin of an FCA's route.

    `parameters` gives new annotations by name. `options` override those of the FCA's route.
    """
    route = _ROUTES[endpoint]

    def twin(**arguments: Any) -> Any:
        return endpoint(**arguments)

    given = signature(endpoint).parameters.values()
    twin.__signature__ = Signature([p.replace(annotation=parameters.get(p.name, p.annotation)) for p in given])  # type: ignore[attr-defined]

    path = route.path.removeprefix("/v1").replace("/fcas", "/programs")
    shared = {
        "methods": route.methods,
        "name": route.name.replace("fca", "program") if "fca" in route.name else f"program_{route.name}",
        "summary": _reworded(route.summary or ""),
        "description": _reworded(route.description),
        "status_code": route.status_code,
        "dependencies": route.dependencies[len(router.dependencies) :],
        "responses": route.responses,
        "response_model": reply,
    }
    router.add_api_route(options.pop("path", path), twin, **(shared | options))


def _reworded(text: str) -> str:
    return re.sub(r"\ban FCA", "a program", text).replace("An FCA", "A program").replace("FCA", "program")
