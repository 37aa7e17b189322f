"""The messages of a negotiation, their encoding, and the transports that carry them."""
