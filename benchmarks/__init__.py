"""Measurements of the product; see docs/performance.md."""
