"""The numbers behind the planner: built in, or calibrated on this machine."""
