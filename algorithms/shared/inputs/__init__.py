"""Reading the shared groups of parameters into core objects, a file for each kind of input."""
