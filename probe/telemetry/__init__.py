"""Messages, topics, the MQTT link and its spool."""
