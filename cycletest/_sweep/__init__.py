"""Sweeps: repeat measurements over a grid, and set the estimates against the truth."""
