"""The JSON API. Each module has one blueprint, listed in `registry.web.application`."""
