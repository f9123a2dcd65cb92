"""`python -m sgcl_lsp`."""

import os
import sys

# `-m` puts the working folder first on the path, where a user's `pygls.py` would shadow ours.
if not sys.flags.safe_path and sys.path[0] == os.getcwd():
    del sys.path[0]

from sgcl_lsp.main import main

main()
