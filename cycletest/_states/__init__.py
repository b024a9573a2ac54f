"""Whatever a user calls a state, checked and brought to one form."""
