"""How a command is declared, checked and run, and the commands that concern the reader itself."""
