"""Register-level device models and the simulated sleeper that feeds them."""
