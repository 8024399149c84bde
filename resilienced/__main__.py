from resilienced.cli import main

main()
