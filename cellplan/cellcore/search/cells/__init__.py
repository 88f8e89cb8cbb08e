"""Putting machines into cells within the rules, naming those cells, and ordering their lines."""
