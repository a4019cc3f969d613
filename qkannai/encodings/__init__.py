"""Block-encodings and the transforms between them."""
