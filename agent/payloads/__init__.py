"""From the bytes of a message to any number of detector inputs."""
