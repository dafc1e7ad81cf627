"""`notify`: passes alarms on to people, through Apprise.

message → `alarms` or `liveness` → `episodes` → `outbox` → one transaction → acknowledge and send
"""
