"""Answers computed from a known matrix."""
