"""The use cases: an access rule and a transaction around a call to the core.

There is a module for each thing that users do. The API, the pages and the command line all call these, so each rule is
kept in one place. A use case loads a `Record`, applies a pure rule, and stores the result with its event.
"""
