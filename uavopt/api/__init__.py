"""What `import uavopt` offers: the layers below, taking files and names as well as objects."""
