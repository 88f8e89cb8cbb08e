"""The stable model (Wei et al.). Its default search is `search.blocks`."""
