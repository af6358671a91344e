#!/usr/bin/env bash
# Installs the gateway from this source tree as a systemd service, or upgrades it.
#
# Each release is built in a folder of its own, and one symlink says which is in use. So nothing changes until the
# new one is built and accepts the config, and the way back is to move the symlink again.
set -euo pipefail
umask 022

# How long a restarted gateway must stay up.
SETTLE_SECONDS=5

usage() {
  cat <<END
Usage: install.sh [--extras NAMES] [--root FOLDER]

  --extras NAMES  optional parts, with commas between; later runs keep them
  --root FOLDER   install below this folder, to try it out

\$PYTHON names the interpreter; the default is /usr/bin/python3.
END
}

fail() {
  echo "install.sh: $1" >&2
  exit "${2:-1}"
}

read_options() {
  root=
  while (($#)); do
    case $1 in
      -h | --help) usage && exit ;;
      --extras | --root) (($# > 1)) || fail "$1 needs a value" 2 ;;&
      --extras) extras=$2 ;;
      --root) root=$(realpath -m -- "$2") ;;
      *) fail "unknown option $1; see --help" 2 ;;
    esac
    shift 2
  done
  root=${root%/}
  [[ ${extras-} =~ ^[a-z0-9,_-]*$ ]] || fail "--extras takes names with commas between" 2
}

is_root() { ((EUID == 0)); }
systemd_runs() { [[ -d $root/run/systemd/system ]]; }

check_machine() {
  is_root || [[ $root ]] || fail "run it as root: sudo $0"
  command -v systemd-sysusers >/dev/null || fail "this machine has no systemd"
  "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || fail "$python must be Python 3.11 or later"
  "$python" -c 'import ensurepip' 2>/dev/null || fail "$python can't make a venv; run: apt install python3-venv"
}

# Equal for equal input, which is how a second run knows that it has nothing to do.
fingerprint() {
  cd "$source"
  {
    "$python" --version
    echo "$extras"
    find pyproject.toml constraints.txt drivers gateway deploy/systemd -type f -not -path '*/__pycache__/*' -print0 |
      LC_ALL=C sort -z | xargs -0 sha256sum
  } | sha256sum | cut -c1-12
}

build() {
  [[ -e $release/complete ]] && return
  echo "Building $release"
  "$python" -m venv --clear "$release"
  # Wheels only: a Pi would take an hour to compile, if it had the compilers.
  "$release/bin/python" -m pip install --quiet --disable-pip-version-check --no-cache-dir --only-binary :all: \
    --constraint "$source/constraints.txt" "$source${extras:+[$extras]}" || fail "the build failed; nothing changed"
  cp -r "$source/deploy/systemd" "$release/"
  echo "$extras" >"$release/extras"
  # A power cut must not leave the mark on a release that is half written.
  sync --file-system "$release"
  touch "$release/complete"
}

prepare_config() {
  local group
  mkdir -p "$root/etc"
  if is_root; then
    systemd-sysusers ${root:+"--root=$root"} - <"$source/deploy/systemd/sysusers.conf"
    group=$(awk -F: '$1 == "rfid2mqtt" { print $3 }' "$root/etc/group")
  fi
  # Closed to other users, and files made in it get its group.
  install -d -m 2750 ${group:+-g "$group"} "${config%/*}"
  if [[ ! -e $config && ! -L $config ]]; then
    # Commented out, so that nothing is sent to a port that the owner has not named.
    (umask 027 && sed 's/^[^#]/# &/' "$source/config.example.toml" >"$config")
  elif is_root; then
    chgrp "$group" "$config"
    chmod g+r "$config"
  fi
}

place() {
  install -D -m 644 "$1" "$2.new"
  sync "$2.new"
  mv "$2.new" "$2"
}

switch_to() {
  place "$1/systemd/rfid2mqtt.service" "$root/etc/systemd/system/rfid2mqtt.service"
  place "$1/systemd/78-rfid2mqtt.rules" "$root/etc/udev/rules.d/78-rfid2mqtt.rules"
  ln -sfn "releases/${1##*/}" "$home/current.new"
  mv -T "$home/current.new" "$home/current"
  if systemd_runs; then
    systemctl daemon-reload
    { udevadm control --reload && udevadm trigger --subsystem-match=tty; } || echo "The udev rules apply after a reboot."
  fi
}

restart_and_watch() {
  local started
  systemctl restart rfid2mqtt || return
  started=$(systemctl show --value --property=MainPID rfid2mqtt)
  sleep "$SETTLE_SECONDS"
  [[ $started != 0 && $started == "$(systemctl show --value --property=MainPID rfid2mqtt)" ]]
}

go_back() {
  # The terminal may be gone, and that must not stop this.
  set +e
  trap '' HUP INT TERM PIPE
  switch_to "$old"
  if $was_running; then systemctl restart rfid2mqtt; fi
  fail "the upgrade failed, so the old release is back; see: journalctl -u rfid2mqtt"
}

upgrade() {
  was_running=false
  if systemd_runs && systemctl is-active --quiet rfid2mqtt; then was_running=true; fi
  trap go_back EXIT
  switch_to "$release"
  if $was_running; then restart_and_watch; fi
  trap - EXIT
  # The old one stays, so that going back to it needs no network.
  find "$home/releases" -mindepth 1 -maxdepth 1 -not -name "${release##*/}" -not -name "${old##*/}" -exec rm -rf {} +
  echo "Upgraded to $version."
}

install_afresh() {
  mkdir -p "$root/usr/local/bin"
  ln -sfn "$home/current/bin/rfid2mqtt" "$root/usr/local/bin/rfid2mqtt"
  # Before the switch, since a run that finds the symlink takes all of this as done.
  place "$release/systemd/rfid2mqtt.service" "$root/etc/systemd/system/rfid2mqtt.service"
  systemctl --quiet "--root=${root:-/}" enable rfid2mqtt
  switch_to "$release"
  echo "Installed $version. Edit $config, then run: sudo systemctl start rfid2mqtt"
}

read_options "$@"
source=$(realpath "$(dirname "$0")/../..")
python=${PYTHON:-/usr/bin/python3}
home=$root/opt/rfid2mqtt
config=$root/etc/rfid2mqtt/config.toml
check_machine

mkdir -p "$home/releases"
exec 9<"$home"
flock --nonblock 9 || fail "another installer is running"

old=
if [[ -d $home/current ]]; then old=$home/$(readlink "$home/current"); fi
extras=${extras-$(cat "$home/current/extras" 2>/dev/null || true)}
release=$home/releases/$(fingerprint)

build
prepare_config
version="rfid2mqtt $("$release/bin/rfid2mqtt" --version)" || fail "the new release does not run; nothing changed"
if [[ $release == "$old" ]]; then
  echo "$version is up to date."
  exit
fi
"$release/bin/rfid2mqtt" check --config "$config" >/dev/null || fail "$version refuses the config; nothing changed"
if [[ $old ]]; then upgrade; else install_afresh; fi
