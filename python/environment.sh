# Sourced from the repository's root. Enters a virtual environment with the development tools.
[ -x target/python/bin/pip ] || python3 -m venv target/python
source target/python/bin/activate
pip install --quiet --disable-pip-version-check -r python/requirements.txt
