#!/bin/sh
# The `station` command on an installed lane.

# lgpio makes a pipe here.
export LG_WD=/tmp
if [ "$(id -u)" = 0 ]; then
    # A file that root made in the data directory would lock the controller out.
    # The last two groups let `doctor` read the throttling flags and the controller's log.
    exec setpriv --reuid=station --regid=station --groups=dialout,gpio,i2c,video,systemd-journal \
        /opt/station/current/bin/python -P -m station "$@"
fi
exec /opt/station/current/bin/python -P -m station "$@"
