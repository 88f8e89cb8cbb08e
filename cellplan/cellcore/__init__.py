"""The plant, the plan, the measures, the models and their search. No I/O and no Prefect."""
