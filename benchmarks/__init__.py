"""Speed, memory and accuracy, measured side by side. `python -m benchmarks --help` lists the suites."""
