"""The real command line, which lets the broker have only WINDOW messages in flight, or 20.

Under MQTT 5, Mosquitto takes the window that a client asks for in place of its own setting.
"""

import os

from paho.mqtt.client import Client

from agent.cli import main


def connect_narrowly(client, *arguments, **options):
    if "properties" in options:
        options["properties"].ReceiveMaximum = int(os.environ.get("WINDOW", 20))
    return connect(client, *arguments, **options)


if __name__ == "__main__":
    connect, Client.connect = Client.connect, connect_narrowly
    main()
