# Functions for the scripts, to be called from the project's root.

# Images often set this. Each of the hundreds of processes would then compile Python's sources anew.
unset PYTHONDONTWRITEBYTECODE

is_recent() {
    "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
}

# Make a new virtual environment in the given folder.
make_venv() {
    local python
    for python in ${PYTHON:+"$PYTHON"} python3 python3.{14,13,12,11} python; do
        if is_recent "$python" && "$python" -m venv --clear "$1"; then
            return
        fi
    done
    echo "Python 3.11 or later with its venv module is needed; name one in PYTHON." >&2
    return 1
}

# Make .venv if need be, put it first on the PATH, and install the project by pip's name for it:
# `.` or `.[dev]`.
install_project() {
    { is_recent .venv/bin/python && [ -e .venv/bin/pip ]; } || make_venv .venv
    export PATH="$PWD/.venv/bin:$PATH"
    # The copy of pyproject.toml records that these requirements have been met.
    local stamp=".venv/installed-${1//[^a-z]/}"
    if ! cmp -s pyproject.toml "$stamp"; then
        echo "Installing into .venv" >&2
        python -m pip install --quiet --disable-pip-version-check --editable "$1"
        cp pyproject.toml "$stamp"
    fi
}

# Start a command beside the script. `finish_beside` prints what it said, and fails if it did.
start_beside() {
    beside_log=$(mktemp)
    set -m # Its own process group, so that its children end with it.
    "$@" >"$beside_log" 2>&1 </dev/null &
    beside_job=$!
    set +m
    trap '[ -z "$beside_job" ] || kill -- "-$beside_job" 2>/dev/null || true; rm -f "$beside_log"' EXIT
}

finish_beside() {
    local status=0
    wait "$beside_job" || status=$?
    beside_job=
    echo "$1"
    cat "$beside_log"
    return "$status"
}
