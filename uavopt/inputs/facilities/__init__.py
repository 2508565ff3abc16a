"""One reader for the lists of towers, gateways, bases and sites."""
