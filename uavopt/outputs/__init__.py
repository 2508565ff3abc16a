"""From a Plan to files, and from the plan file back. Start at `folder.py`."""
