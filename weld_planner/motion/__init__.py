"""Motion: the ways to do each weld, the moves between them, and their timing."""
