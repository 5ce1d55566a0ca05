"""The designs that a run may try: named variables, and the box that a search moves in."""
