from cellplan.cli.app import main

main()
