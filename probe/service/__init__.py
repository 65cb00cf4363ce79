"""The running probe: its inputs, their threads, and where their messages go."""
