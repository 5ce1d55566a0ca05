"""Studies: many runs of many algorithms, from a TOML file to stored runs and their scores."""
