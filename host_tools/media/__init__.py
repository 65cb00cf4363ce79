"""Reading and writing video files on the host."""
