"""A module for each model, under the model's name, with a `PROVER`."""
