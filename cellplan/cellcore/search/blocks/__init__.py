"""Block-diagonalising the machine-part matrix, for the efficacy and stable models."""
