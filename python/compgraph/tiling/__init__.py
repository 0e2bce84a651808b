"""Large images in pieces: patches, the chunks of a Dask array, and what is exact in them."""
