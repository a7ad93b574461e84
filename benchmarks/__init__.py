"""Measurements of the product. `python -m benchmarks` lists them."""
