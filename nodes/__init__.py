"""What runs at a vertex. Imports pyzmq, msgpack and the standard library, nothing heavier."""
