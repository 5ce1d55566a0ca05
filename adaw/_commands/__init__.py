"""The `adaw` command, and the pipelines that it runs."""
