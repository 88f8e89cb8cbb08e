"""The DuckDB store, its inbox, and plans as Parquet and as exports."""
