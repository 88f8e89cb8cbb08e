"""When a search stops: time budgets, the time limit of a whole run, and stopping rules."""
