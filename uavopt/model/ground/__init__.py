"""What ground lies beneath a point, and between the ends of a link?"""
