#!/usr/bin/env bash
# Installs, on Debian or Ubuntu, what Qt, the bundle and its smoke test take from the system.
set -euo pipefail

packages=(
  binutils fonts-dejavu-core xvfb xz-utils
  libdbus-1-3 libegl1 libfontconfig1 libgl1 libglib2.0-0 libx11-xcb1
  libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 libxcb-render-util0
  libxcb-shape0 libxcb-sync1 libxcb-xfixes0 libxcb-xkb1 libxkbcommon-x11-0 libxkbcommon0
  libwayland-client0 libwayland-cursor0
)

if ! command -v apt-get >/dev/null; then
  echo "No apt here. These packages, or their equivalents, are needed: ${packages[*]}" >&2
  exit 0
fi
if dpkg -s "${packages[@]}" >/dev/null 2>&1; then
  exit 0
fi
as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}"
