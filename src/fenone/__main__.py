from fenone.cli.main import main

main()
