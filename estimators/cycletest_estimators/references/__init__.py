"""Reference circuits: their outcomes are known, so they measure a device's error during a run."""
