"""adaw-gp, which searches a model of the problem, and auto, which chooses a method."""
