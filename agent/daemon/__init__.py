"""The daemon: MQTT in, one SQLite transaction, acknowledgements and alarms out."""
