"""From files, frames and settings to a Scenario. Start at `loading.py`."""
