# shellcheck shell=bash
# Sourced by the scripts beside it: moves to the checkout, and says where things are.
set -euo pipefail

absolute() { case $1 in /*) echo "$1" ;; *) echo "$PWD/$1" ;; esac }

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
caller_directory=$PWD
DRIFTPIC_BUILD=$(absolute "${DRIFTPIC_BUILD:-$root/build}")
DRIFTPIC_VENV=$(absolute "${DRIFTPIC_VENV:-$root/.venv}")
DRIFTPIC_DEPS=$(absolute "${DRIFTPIC_DEPS:-$root/.deps}")
DRIFTPIC_JOBS=${DRIFTPIC_JOBS:-$(env -u OMP_NUM_THREADS nproc 2>/dev/null || echo 2)}
export DRIFTPIC_BUILD DRIFTPIC_VENV DRIFTPIC_DEPS DRIFTPIC_JOBS

# Puts the packages of tools/unpack, and before them the Python tools, on the search paths.
find_tools() {
    # shellcheck disable=SC1091
    if [[ -e $DRIFTPIC_DEPS/env ]]; then . "$DRIFTPIC_DEPS/env"; fi
    export PATH=$DRIFTPIC_VENV/bin:$PATH
}

find_tools
cd "$root"

say() { printf '== %s\n' "$*" >&2; }

# Prints the comment at the head of the running script, and exits with status $1.
usage() {
    sed -n '/^# shellcheck/q; 2,$s/^# \{0,1\}//p' "$root/tools/$(basename "$0")" >&$((${1} ? 2 : 1))
    exit "$1"
}

refuse() {
    echo "$(basename "$0"): unknown argument '$1'" >&2
    usage 2
}

# Runs a module of tools/suite where the user stands, so that relative paths mean what they expect.
exec_suite() {
    cd "$caller_directory"
    PYTHONPATH=$root/tools exec python -m "suite.$1" "${@:2}"
}

wants_help() { [[ " $* " == *" --help "* || " $* " == *" -h "* ]]; }

is_installed() {
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed* ]] ||
        grep -qsxF "$1" "$DRIFTPIC_DEPS/packages"
}

# Sets `known` to those of the packages that the apt-cache command in $1 knows. Some releases fold a
# package into another, and one unknown name would stop them all.
keep_known() {
    local package
    known=()
    for package in "${@:2}"; do
        if "$1" show "$package" &>/dev/null; then known+=("$package"); fi
    done
}

# Runs tools/bootstrap, and finds what it has added.
bootstrap() {
    tools/bootstrap "$@" && find_tools
}

has_cuda() { grep -q '^DRIFTPIC_HAS_CUDA:.*=ON' "$1/CMakeCache.txt"; }

failed_steps=()

# Runs a command under a name, and notes a failure instead of stopping at it.
step() {
    local name=$1 began=$SECONDS
    say "$name"
    if "${@:2}"; then
        say "$name: passed in $((SECONDS - began)) s"
    else
        say "$name: FAILED"
        failed_steps+=("$name")
    fi
}

exit_if_failed() {
    if ((${#failed_steps[@]})); then
        say "FAILED: ${failed_steps[*]}"
        exit 1
    fi
}
