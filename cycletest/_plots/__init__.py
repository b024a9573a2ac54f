"""The drawing behind `cycletest.plots`. Matplotlib is imported only when something is drawn."""
