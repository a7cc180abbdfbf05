"""The benchmarks and studies that write docs/tables. Run them from the repository's root."""
