"""A second implementation of haul's protocol, written from docs/protocol.md and docs/transfer-protocol.md.

It shares no code with haul and puts plainness before speed: one stream, a fixed window, no MTU discovery.
"""
