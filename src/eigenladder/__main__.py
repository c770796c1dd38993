from eigenladder.cli import command

command()
