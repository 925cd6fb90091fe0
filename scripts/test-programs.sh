#!/usr/bin/env bash
# The tests drive these programs. As root on Debian it installs the missing ones; the tests of any that stays missing are skipped.
set -euo pipefail

missing=()
browsers=(chromium chromium-browser google-chrome google-chrome-stable '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome')
command -v "${CHROMIUM:-}" "${browsers[@]}" >/dev/null || missing+=(chromium fonts-dejavu-core)
command -v promtool >/dev/null || missing+=(prometheus)
command -v "${DIDTRACE_TEST_ALERTMANAGER:-prometheus-alertmanager}" >/dev/null || missing+=(prometheus-alertmanager)
command -v openssl >/dev/null || missing+=(openssl)
[ -n "${missing[*]:-}" ] || exit 0

if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
  echo "Installing ${missing[*]}" >&2
  apt-get update -qq &&
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null &&
    exit 0
fi
echo "Some tests cannot run until these are installed. On Debian: sudo apt-get install ${missing[*]}" >&2
