"""Speed and quality, measured. Each module with a `main(seeds)` is one benchmark and prints Markdown."""
