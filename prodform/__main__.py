from prodform.cli import main

raise SystemExit(main())
