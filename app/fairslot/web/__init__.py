"""The consoles: pages rendered on the server, on the same use cases as the API. Every action works without script."""

from . import acting, desk, home, keys, overview, programs, ranking, sessions, setup

ROUTERS = [module.router for module in (home, setup, overview, desk, ranking, acting, programs, keys, sessions)]
