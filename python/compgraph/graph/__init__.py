"""Building a graph, measuring its nodes, selecting them and reconstructing an image."""
