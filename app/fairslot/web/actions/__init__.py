"""What the consoles can do to an FCA or a program.

Each action is a form, a preview and a confirmation, which `acting` runs.
"""

from collections.abc import Mapping
from typing import Any

from . import dispatcher, manager, programs
from .action import Action

ACTIONS = {action.name: action for action in (*manager.ACTIONS, *dispatcher.ACTIONS)}
PROGRAM_ACTIONS = {action.name: action for action in programs.ACTIONS}


def buttons(actions: Mapping[str, Action[Any]], stage: str) -> list[Action[Any]]:
    """Those that a manager's console offers at this stage."""
    return [each for each in actions.values() if each.for_managers and each.has_a_button and stage in each.stages]
