"""Turn a list of welds into robot motion."""
