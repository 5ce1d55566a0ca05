"""Checkpoints: their file, the way back from it to a run, and the check of the objective."""
