"""Finding objects, and the text of documents."""
