"""When each sample was taken, from when its frame came."""
