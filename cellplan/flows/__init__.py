"""Prefect flows: ingest, plan and replan, and the server that they run on."""
