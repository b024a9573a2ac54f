"""Circuit builders."""
