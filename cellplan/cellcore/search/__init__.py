"""What the models share: annealing, stopping, the papers' methods, solvers and compilation."""
