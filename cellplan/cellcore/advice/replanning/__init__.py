"""Planning again once a plan is accepted: where the replan starts, and whether a change is worth it."""
