"""The Flask application: JSON API, pages and OAI-PMH."""
