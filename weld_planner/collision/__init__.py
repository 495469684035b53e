"""Two collision checkers: a fast conservative one to plan with, and PyBullet to verify."""
