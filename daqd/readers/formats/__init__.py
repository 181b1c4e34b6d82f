"""What each kind of file says about its rows."""
