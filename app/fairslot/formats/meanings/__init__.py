"""From a table to what it means: flights, a schedule, a ranking or routes."""
