"""Routes for whoever runs the service. They need no key, and show no one's data."""

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse

from fairslot.gateway.guard import service_of
from fairslot.schemas.base import Health

router = APIRouter(tags=["Operation"])


@router.get("/healthz", summary="Is the process alive?")
async def health() -> Health:
    """Does not touch the database."""
    return Health()


@router.get("/readyz", summary="Can it serve?")
def readiness(request: Request) -> Health:
    """503 while the database is down or full."""
    service_of(request).database.check_writable()
    return Health()


@router.get("/metrics", summary="Prometheus metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> PlainTextResponse:
    """Counts and durations of requests, by route and status."""
    return PlainTextResponse(request.app.state.metrics.render(), media_type="text/plain; version=0.0.4")
