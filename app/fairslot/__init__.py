"""Fairslot rations the time slots of a Flow Constrained Area fairly.

The public modules are `fairslot.core`, with its `programs` and `programs.live`, and `fairslot.schemas`,
`fairslot.client` and `fairslot.samples`.
"""

__version__ = "1.4.0"
