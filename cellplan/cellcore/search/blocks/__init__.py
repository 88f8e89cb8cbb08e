"""Making blocks of the machine-part matrix: the work of the efficacy and stable models."""
