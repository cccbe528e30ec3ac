"""The parts of tracker.py: its problems, the solvers, and the report."""
