"""Slow, obvious versions of what the library computes, written from the definitions."""
