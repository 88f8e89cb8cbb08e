"""The layout model (Golmohammadi et al. 2014). Its default search is `search.floor`."""
