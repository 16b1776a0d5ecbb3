"""Linear algebra under a covariance: dense for any model, linear-time for the default one."""
