"""What the readers of states and of counts share: decoding, cells, numbers and JSON."""
