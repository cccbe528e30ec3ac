"""The planner in closed loop with its tracker, in simulated or recorded traffic."""
