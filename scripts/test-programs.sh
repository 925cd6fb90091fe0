#!/usr/bin/env bash
# The tests drive these programs. As root on Debian it installs the missing ones; the tests of any that stays missing are skipped.
set -euo pipefail
cd "$(dirname "$0")/.."

# Debian has no Helm.
if ! command -v helm .cache/helm/bin/helm >/dev/null && command -v micromamba >/dev/null; then
  micromamba create --quiet --yes --prefix "$PWD/.cache/helm" --channel conda-forge kubernetes-helm >/dev/null ||
    echo 'Helm could not be installed, so the tests of the chart cannot run.' >&2
fi

missing=()
browsers=(chromium-headless-shell)
# A whole browser will do where nothing can be installed, though it makes the tests slower.
if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null; then
  browsers+=(chromium chromium-browser google-chrome google-chrome-stable '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome')
fi
command -v "${CHROMIUM:-}" "${browsers[@]}" >/dev/null || missing+=(chromium-headless-shell fonts-dejavu-core)
command -v promtool >/dev/null || missing+=(prometheus)
command -v "${DIDTRACE_TEST_ALERTMANAGER:-prometheus-alertmanager}" >/dev/null || missing+=(prometheus-alertmanager)
command -v openssl >/dev/null || missing+=(openssl)
command -v nginx /usr/sbin/nginx .cache/nginx/usr/sbin/nginx >/dev/null || missing+=(nginx)
[ -n "${missing[*]:-}" ] || exit 0

provide() {
  local name packages=()
  for name in "$@"; do [ "$name" = nginx ] || packages+=("$name"); done
  DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${packages[@]}" >/dev/null || return
  [[ " $* " == *' nginx '* ]] || return 0
  # Installing nginx would start a service on port 80, now and at each boot, so its package is only unpacked.
  mkdir -p .cache/nginx &&
    (cd .cache/nginx && apt-get download -qq nginx 2>/dev/null && dpkg-deb --extract nginx_*.deb . && rm nginx_*.deb)
}

if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
  echo "Installing ${missing[*]}" >&2
  apt-get update -qq && provide "${missing[@]}" && exit 0
fi
echo "Some tests cannot run until these are installed. On Debian: sudo apt-get install ${missing[*]}" >&2
