"""Users, their credentials, and paired probes."""
