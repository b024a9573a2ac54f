"""Experiments: which circuits a question needs, and what their counts say."""
