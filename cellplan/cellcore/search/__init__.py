"""What every search shares: compilation, the time limit, threads and random numbers."""
