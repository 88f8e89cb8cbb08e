"""The routing model (Chang 2010, §3.4)."""
