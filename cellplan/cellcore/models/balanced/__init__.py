"""The balanced model (Hsu & Su 1998)."""
