"""Tables, transactions and the embedded server."""
