"""Pictures, brokers and commands for the tests."""
