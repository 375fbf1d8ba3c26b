"""The consoles: pages rendered on the server, on the same use cases as the API. Every action works without script."""

from . import (
    acting,
    desk,
    home,
    keys,
    networks,
    overview,
    program_console,
    programs,
    ranking,
    records,
    review,
    sessions,
    setup,
)

_MODULES = (
    home,
    setup,
    overview,
    records,
    review,
    desk,
    ranking,
    acting,
    programs,
    program_console,
    networks,
    keys,
    sessions,
)
ROUTERS = [module.router for module in _MODULES]
