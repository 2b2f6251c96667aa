from probecast.cli.main import main

main()
