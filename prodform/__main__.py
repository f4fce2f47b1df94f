from prodform.cli import program

program()
