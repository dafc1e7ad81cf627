"""The engineer's offline tools: audit, forecast, generators, system and stress."""
