"""The web service, a Django application. The solver never imports it."""
