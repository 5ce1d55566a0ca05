"""Plumbing that the extras and the compendium both use."""
