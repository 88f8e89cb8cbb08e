"""The efficacy model (Chang 2010, §3.2). Its default search is `search.blocks`."""
