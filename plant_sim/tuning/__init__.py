"""Choosing a deadline from trials."""
