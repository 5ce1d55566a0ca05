"""What a run leaves: the record of its evaluations, the result, its frames and pictures."""
