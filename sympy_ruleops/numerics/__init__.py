"""Numbers for every model: moment equations, distributions, simulation."""
