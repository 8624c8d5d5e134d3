"""The sentences that a study's numbers decide, a module to a topic."""
