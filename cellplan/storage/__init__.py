"""Users' files, the DuckDB store and Parquet."""
