"""`daqd collect`: keeps every station's records from the broker, shows the fleet, and tells of trouble."""
