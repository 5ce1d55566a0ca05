"""Calling the function: here or on workers, and without losing an answer to a signal."""
