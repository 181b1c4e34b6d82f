"""From a file's dates and times to rows in order of UTC."""
