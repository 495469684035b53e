"""The stages of planning that see the whole job: costs, the tour, and the finished plan."""
