from lumen.cli import main

main(prog_name="lumen")
