"""A plan as a picture, as a table and as an offline page."""
