"""Do what a page of the manual says, with the `tidebeam` and `python` on the PATH. Needs only the standard library.

python tests/tutorial.py FOLDER [PAGE]
"""

import re
import subprocess
import sys
from pathlib import Path

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# (\S+\.(?:py|yaml))\n")


def script_of(page):
    """Commands are run, a block that starts with a file's name is saved, and other Python is run."""
    steps = ["set -e", "export MPLBACKEND=Agg"]
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "sh":
            steps.append(text)
        elif named := FILE_NAME.match(text):
            steps.append(f"cat > {named[1]} <<'END_OF_BLOCK'\n{text}END_OF_BLOCK")
        else:
            steps.append(f"{language} - <<'END_OF_BLOCK'\n{text}END_OF_BLOCK")
    return "\n".join(steps)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    script = script_of(Path(sys.argv[2]) if sys.argv[2:] else TUTORIAL)
    sys.exit(subprocess.run(["bash", "-c", script], cwd=folder, check=False).returncode)
