#!/bin/sh
# Installs the lane on Raspberry Pi OS, or upgrades it. It is safe to run again, and never touches
# /etc/station/lane.toml or the records in /var/lib/station.
set -eu
umask 022

usage() {
    cat <<'END'
Usage: sudo systemd/install.sh [OPTIONS]

  --direct-drive   Switch on I2C and hardware PWM, from the next boot.
  --no-kiosk       The screen is another machine's browser.
  --gpio LIBRARY   lgpio or rpi-gpio. [default: chosen by board and kernel]
  --venv DIR       Use this ready-made environment instead of building one.
  --root DIR       Only put the files under DIR: no packages, users or services.
END
}

fail() {
    echo "install.sh: $*" >&2
    exit 2
}

here=$(cd "$(dirname "$0")" && pwd)
root='' venv='' gpio='' kiosk=yes direct=no

while [ $# -gt 0 ]; do
    case $1 in
        --root | --venv | --gpio) [ -n "${2:-}" ] || fail "$1 needs a value" ;;
    esac
    case $1 in
        --direct-drive) direct=yes ;;
        --no-kiosk) kiosk=no ;;
        --gpio) gpio=$2 && shift ;;
        --venv) venv=$(realpath -m -- "$2") && shift ;;
        --root) root=$(realpath -m -- "$2") && shift ;;
        -h | --help) usage && exit ;;
        *) fail "no such option: $1 (see --help)" ;;
    esac
    shift
done
root=${root%/}
opt=$root/opt/station
config=$root/etc/station/lane.toml
units=$root/etc/systemd/system
boot=$root/boot/firmware

is_live() { [ -z "$root" ]; }

# RPi.GPIO does not work on a Pi 5, and cannot detect edges from kernel 6.6 on.
choose_gpio() {
    model=$(tr -d '\0' 2>/dev/null <"$root/proc/device-tree/model" || true)
    kernel=$(cat "$root/proc/sys/kernel/osrelease" 2>/dev/null || true)
    case $model in
        'Raspberry Pi '[34]' '* | 'Raspberry Pi 400 '* | 'Raspberry Pi Compute Module '[34]*)
            case $kernel in [45].* | 6.[0-5].*) echo rpi-gpio && return ;; esac
            ;;
    esac
    echo lgpio
}

install_packages() {
    set -- python3 python3-venv polkitd cups-client fonts-wqy-microhei
    [ "$kiosk" = no ] || set -- "$@" cage chromium curl fonts-inter libpam-systemd
    # RPi.GPIO is always compiled, and lgpio for the Pythons that it has no wheel for.
    if [ "$gpio" != lgpio ] || ! python3 -c 'import sys; sys.exit(sys.version_info >= (3, 13))'; then
        set -- "$@" gcc libc6-dev python3-dev swig
    fi
    for package; do
        if ! dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed'; then
            apt-get update -q
            DEBIAN_FRONTEND=noninteractive apt-get install -y -q --no-install-recommends "$@"
            return
        fi
    done
}

# Beside the release that runs, so that a failure or a power cut leaves the lane as it was.
build_release() {
    release=$(mktemp -d "$opt/releases/$(date -u +%Y%m%d-%H%M%S)-XXXX")
    trap '[ "$(readlink -f "$opt/current")" = "$release" ] || rm -rf "$release"' EXIT
    trap 'exit 130' INT TERM
    chmod 755 "$release"
    mkdir "$release/source"
    tar -C "$here/.." -c --exclude=__pycache__ setup.cfg pyproject.toml MANIFEST.in README.md \
        hw procedures station systemd web_ui | tar -C "$release/source" -x --no-same-permissions
    python3 -m venv "$release"
    # With PYPI=1 a compiled lgpio holds its C library, as its wheels do.
    PYPI=1 "$release/bin/pip" install -q --disable-pip-version-check "$release/source[$gpio]"
    rm -rf "$release/source"
}

try_release() {
    "$release/bin/python" -P -c '
import pathlib, sys
from procedures.messages import BadInput
from station.config import load_config
try:
    if pathlib.Path(sys.argv[1]).exists():
        load_config(pathlib.Path(sys.argv[1]))
except BadInput as error:
    sys.exit(str(error))
' "$config" || fail "the new software does not start with this config, so nothing was changed"
}

link() {
    ln -sfn "$1" "$2.new"
    mv -T "$2.new" "$2"
}

switch_release() {
    target=${release#"$opt"/}
    before=$(readlink "$opt/current" || true)
    sync -f "$opt"
    [ -z "$before" ] || [ "$before" = "$target" ] || link "$before" "$opt/previous"
    link "$target" "$opt/current"
    for old in "$opt"/releases/*; do
        case ${old#"$opt"/} in
            "$target" | "$(readlink "$opt/previous" || true)") ;;
            *) rm -rf "$old" ;;
        esac
    done
}

put() { install -D -m "${3:-644}" "$here/$1" "$root/$2"; }

# What `systemctl enable` does, in a way that works under a staging root too.
want() {
    mkdir -p "$units/$2.wants"
    link "../$1" "$units/$2.wants/$1"
}

install_files() {
    for unit in station.service station-web.service station-upload.service station-upload.timer; do
        put "$unit" "etc/systemd/system/$unit"
    done
    want station.service multi-user.target
    want station-web.service multi-user.target
    want station-upload.timer timers.target
    if [ "$kiosk" = yes ]; then
        put station-kiosk.service etc/systemd/system/station-kiosk.service
        put station-kiosk.pam etc/pam.d/station-kiosk
        want station-kiosk.service multi-user.target
    else
        if is_live && [ -e "$units/station-kiosk.service" ]; then systemctl stop station-kiosk; fi
        rm -f "$units/station-kiosk.service" "$units/multi-user.target.wants/station-kiosk.service"
    fi
    put station.sysusers etc/sysusers.d/station.conf
    put 70-station.rules etc/udev/rules.d/70-station.rules
    put 50-station-poweroff.rules etc/polkit-1/rules.d/50-station-poweroff.rules
    put station-watchdog.conf etc/systemd/system.conf.d/station-watchdog.conf
    put station.sh usr/local/bin/station 755
    # No example becomes the config by itself: its pins and polarities could move this lane's lift.
    put examples/xincheng.toml etc/station/examples/xincheng.toml
    put examples/direct.toml etc/station/examples/direct.toml
}

set_up_direct_drive() {
    [ -e "$boot/station.txt" ] || cp "$here/station-boot.txt" "$boot/station.txt"
    grep -qx 'include station.txt' "$boot/config.txt" ||
        printf '\n[all]\ninclude station.txt\n' >>"$boot/config.txt"
    mkdir -p "$root/etc/modules-load.d"
    echo i2c-dev >"$root/etc/modules-load.d/station.conf"
}

start_services() {
    systemd-sysusers station.conf
    [ -d /var/lib/station ] || install -d -m 750 -o station -g station /var/lib/station
    udevadm control --reload
    udevadm trigger -s tty -s gpio -s i2c-dev -s pwm
    systemctl daemon-reload
    systemctl restart --no-block station.service station-web.service station-upload.timer
    [ "$kiosk" = no ] || systemctl restart --no-block station-kiosk.service
}

gpio=${gpio:-$(choose_gpio)}
case $gpio in lgpio | rpi-gpio) ;; *) fail "--gpio takes lgpio or rpi-gpio" ;; esac
[ -z "$venv" ] || [ -x "$venv/bin/python" ] || fail "$venv is not a Python environment"
[ "$direct" = no ] || [ -f "$boot/config.txt" ] || fail "--direct-drive needs $boot/config.txt"
if is_live; then
    [ "$(id -u)" = 0 ] || fail "run it with sudo"
    [ -d /run/systemd/system ] || fail "this machine does not run systemd; try --root"
    install_packages
fi

mkdir -p "$opt/releases"
exec 9<"$opt"
flock -n 9 || fail "another installation is under way"
if [ -n "$venv" ]; then release=$venv; else build_release; fi
try_release
install_files
[ "$direct" = no ] || set_up_direct_drive
switch_release
if is_live; then start_services; fi
sync -f "$opt"

echo "Installed $("$release/bin/python" -P -m station --version), with $gpio for the pins."
[ -e "$config" ] || echo "Next: write $config from one of $root/etc/station/examples, and reboot."
