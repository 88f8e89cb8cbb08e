"""The variables, constraints and objective terms from which the models' CP-SAT programs are put together."""
