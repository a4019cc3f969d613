"""One module for each section of docs/benchmarks.md. Its `run` returns the blocks and pictures."""
