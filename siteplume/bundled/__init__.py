"""The models that ship with the package, and the code that rebuilds them from rendered scenes."""
