"""A real camera for tests and benchmarks: `/usr/bin/python3 rtsp_server.py PORT PASSWORD NAME=FILE.mp4...`.

It runs under Debian's own Python, listens on loopback, and prints its port. Each client sees the file from its start.
"""

import sys

import gi

gi.require_versions({"Gst": "1.0", "GstRtsp": "1.0", "GstRtspServer": "1.0"})
from gi.repository import GLib, Gst, GstRtsp, GstRtspServer  # noqa: E402

Gst.init(None)
port, password, *mounts = sys.argv[1:]
server = GstRtspServer.RTSPServer(address="127.0.0.1", service=port)
token, permissions, auth = GstRtspServer.RTSPToken(), GstRtspServer.RTSPPermissions(), GstRtspServer.RTSPAuth()
token.set_string("media.factory.role", "viewer")
auth.set_supported_methods(GstRtsp.RTSPAuthMethod.DIGEST)
auth.add_digest("viewer", password, token)
server.set_auth(auth)
for right in ("media.factory.access", "media.factory.construct"):
    permissions.add_permission_for_role("viewer", right, True)
for mount in mounts:
    name, _, path = mount.partition("=")
    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(f'( filesrc location="{path}" ! qtdemux ! h264parse ! rtph264pay name=pay0 config-interval=-1 )')
    factory.set_permissions(permissions)
    if name.endswith("udp"):
        factory.set_protocols(GstRtsp.RTSPLowerTrans.UDP)
    server.get_mount_points().add_factory(f"/{name}", factory)
if not server.attach(None):
    sys.exit("cannot listen")
print(server.get_bound_port(), flush=True)
GLib.MainLoop().run()
