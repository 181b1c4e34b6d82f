"""What Grafana needs to show the InfluxDB output."""
