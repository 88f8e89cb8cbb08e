"""The integrated model, which is the default. Start reading at `model.py`, then `search.py`."""
