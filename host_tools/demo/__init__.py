"""A whole chain on one machine: head-end, two coded links, three probes, a broker and the control room."""
