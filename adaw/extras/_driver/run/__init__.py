"""The state of a run: its settings, the course of its search, and the ledger of its trials."""
