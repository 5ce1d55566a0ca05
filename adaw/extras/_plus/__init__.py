"""adaw-plus, this package's own variant of AdaW. search.py is the place to start."""
