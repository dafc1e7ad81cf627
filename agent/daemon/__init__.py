"""The `run` process: it wires MQTT to the engine, with signals, systemd, health and metrics."""
