"""Numerical building blocks. They know nothing of algorithms, problems or files."""
