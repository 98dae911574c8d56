"""What the HTTP API and the pages share: the server, its guards, and its worker processes."""
