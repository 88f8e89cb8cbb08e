"""The one `Plan`, with the rules that it must keep and the measures that score it."""
