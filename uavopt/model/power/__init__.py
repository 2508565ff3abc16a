"""What power does a fleet need? `budget.py` answers for one UAV, and `powers.py` for all."""
