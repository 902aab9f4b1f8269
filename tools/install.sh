#!/bin/sh
# Installs the checkout into .venv for the Makefile, as in `sh tools/install.sh '.[dev]'`.
# uv does that many times sooner than pip. pip takes over if uv fails, or if NO_UV is set.
set -u
python=.venv/bin/python

pip_install() {
    $python -m pip install --quiet --disable-pip-version-check --no-compile \
        --constraint constraints.txt "$@"
}

uv_install() (
    if ! uv=$(command -v uv); then
        uv=.venv/bin/uv
        pip_install uv || exit
    fi
    # uv does not read pip's settings, and a mirror that is named there must still be used.
    # pip lists the environment's first, which is the one that it obeys.
    mirror=$($python -m pip config list | sed -n "s/^[^=]*\.index-url='\(.*\)'$/\1/p" | head -n 1)
    if [ -n "$mirror" ] && [ -z "${UV_DEFAULT_INDEX:-}${UV_INDEX_URL:-}" ]; then
        export UV_DEFAULT_INDEX="$mirror"
    fi
    "$uv" pip install --quiet --python $python --constraint constraints.txt "$@"
)

if [ -z "${NO_UV:-}" ]; then
    uv_install --editable "$1" && exit
    echo "uv could not install Closebell, so pip will." >&2
fi
pip_install --editable "$1"
