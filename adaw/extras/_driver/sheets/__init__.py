"""Reading tables of trials: a prior, or a sheet of asked designs that has been filled in."""
