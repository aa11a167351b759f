"""What a scene's author touches: `Scene`, `Plugin`, `Stage` and `Light`."""
