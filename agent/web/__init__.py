"""What is shown in a browser: the console and the editor, and the server that they share."""
