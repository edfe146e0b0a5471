# Sourced from the project's root. Makes .venv if need be, puts it first on the PATH, and defines
# `install_project`, which takes pip's name for it: `.` or `.[dev]`.

is_recent() {
    "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
}

make_venv() {
    local python
    for python in ${PYTHON:+"$PYTHON"} python3 python3.{14,13,12,11} python; do
        if is_recent "$python" && "$python" -m venv --clear .venv; then
            return
        fi
    done
    echo "Python 3.11 or later with its venv module is needed; name one in PYTHON." >&2
    return 1
}

install_project() {
    # The copy of pyproject.toml records that these requirements have been met.
    local stamp=".venv/installed-${1//[^a-z]/}"
    if ! cmp -s pyproject.toml "$stamp"; then
        echo "Installing into .venv" >&2
        python -m pip install --quiet --disable-pip-version-check --editable "$1"
        cp pyproject.toml "$stamp"
    fi
}

{ is_recent .venv/bin/python && [ -e .venv/bin/pip ]; } || make_venv
export PATH="$PWD/.venv/bin:$PATH"
