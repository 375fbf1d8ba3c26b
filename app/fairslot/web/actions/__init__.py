"""What the consoles can do to an FCA or a program.

Each action is a form, a preview and a confirmation, which `acting` runs.
"""

from . import dispatcher, manager, programs

ACTIONS = {action.name: action for action in (*manager.ACTIONS, *dispatcher.ACTIONS)}
PROGRAM_ACTIONS = {action.name: action for action in programs.ACTIONS}
