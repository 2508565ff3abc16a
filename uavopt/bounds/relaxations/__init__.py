"""Choosing among sites by linear and integer programming, on HiGHS."""
