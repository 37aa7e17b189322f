"""Tables, and writing them to disk without ever leaving half a result."""
