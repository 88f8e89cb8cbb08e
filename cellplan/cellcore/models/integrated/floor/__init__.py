"""The integrated model on a floor: what it adds to `search.floor`."""
