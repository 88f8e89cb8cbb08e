"""Prefect flows, the server that they report to, and the planning service."""

import cellplan.tasks  # noqa: F401 (it turns Prefect's usage reporting off before any module here imports it)
