"""The control loop: forecast, plan, and tell a plant its set points. No Mesa, no sockets."""
