"""`poll`: reads equipment by SNMP and Modbus, and publishes the readings. It never writes to it."""
