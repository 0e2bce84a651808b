"""Filters that take an image and return one."""
