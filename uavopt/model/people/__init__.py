"""Who is to be served?"""
