"""The live view: a subscriber, a small web server, and the page in `page/`."""
