"""The benchmarks. Run `python -m bench --help` in the checkout."""
