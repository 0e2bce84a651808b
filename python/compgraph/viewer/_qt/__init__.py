"""The widget and its parts: all that imports Qt."""
