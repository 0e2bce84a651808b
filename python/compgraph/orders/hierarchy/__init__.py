"""Class hierarchies, and reading their files."""
