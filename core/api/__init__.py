"""The main job from Python. Coordinates are metres on one plane: reproject first if yours are degrees."""
