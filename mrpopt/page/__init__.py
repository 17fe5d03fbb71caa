"""The what-if page: a local server that reads a form, calls the library and shows the answer."""
