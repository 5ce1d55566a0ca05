"""The loop for dear evaluations: named variables, failures, workers, a record and checkpoints."""
