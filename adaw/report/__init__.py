"""From a study's results to tables, charts and executed notebooks."""
