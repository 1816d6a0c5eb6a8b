"""Accuracy and speed benchmarks, and the paper's experiments: `python -m benchmarks --help`."""
