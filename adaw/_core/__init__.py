"""What the algorithms are made of: compiled code, and checks of arguments."""
