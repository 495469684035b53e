"""Carrying out a plan on a controller, and stopping safely when anything goes wrong."""
