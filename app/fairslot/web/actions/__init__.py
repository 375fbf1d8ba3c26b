"""What the consoles can do to an FCA. Each action is a form, a preview and a confirmation, which `acting` runs."""

from . import dispatcher, manager

ACTIONS = {action.name: action for action in (*manager.ACTIONS, *dispatcher.ACTIONS)}
