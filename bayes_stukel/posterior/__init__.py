"""The Bayesian path. Only modules of this package import PyMC or ArviZ."""
