"""Any product form, given by a list of its states."""
