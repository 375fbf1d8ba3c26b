"""The HTTP API: thin routers over the use cases.

A route parses its request, calls one use case in `service/`, and sets the reply's headers. Its docstring is what
Swagger UI shows.
"""
