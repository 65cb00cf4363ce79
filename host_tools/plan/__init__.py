"""Plans a viewer test, as ITU-R BT.1129 and BT.500 describe."""
