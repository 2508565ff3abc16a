"""What does a link lose? `links.py` answers, from one `Source` of losses."""
