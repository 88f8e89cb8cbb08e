"""Prefect tasks: thin steps that join the core, the store and the report."""
