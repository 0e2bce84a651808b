"""Tools for label maps."""
