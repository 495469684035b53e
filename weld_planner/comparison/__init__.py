"""The paper's comparison of ordering algorithms, repeated on any jobs."""
