"""Closed-loop simulation: scenarios, the loop, and its summary, log and figure."""
