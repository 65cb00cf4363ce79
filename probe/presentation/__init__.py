"""What a receiver does to the picture on purpose: found, undone and reported."""
