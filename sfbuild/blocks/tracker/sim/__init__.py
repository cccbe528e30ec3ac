"""The tracker in closed loop: scenarios, plants, the loop, and its summary and figure."""
