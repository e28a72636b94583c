from matchcover.cli import main

main()
