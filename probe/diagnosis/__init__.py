"""What the packet counts and the model's losses say together: why the MOS is low, and which losses hurt."""
