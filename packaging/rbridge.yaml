# The RBridge that rbridge.service runs. Every key is in /usr/share/doc/rbridge/docs/configuration.md.
# Name the ports, and then:
#
#     rbridge doctor --config /etc/rbridge/rbridge.yaml
#     systemctl enable --now rbridge

# Shown to the other RBridges. The default is the host name.
#name: rb1

# An interface to make, through which this server joins the campus.
#host-port: { name: trill0, addresses: [10.10.0.1/24] }

# A port belongs to rbridge alone, so it must hold no IP address.
#ports:
#  eth1: {}                    # to RBridges, end stations or both
#  eth2: { trunk: true }       # to other RBridges only
#  eth3: { access: true, vlans: "1,10-20" }    # to end stations only
#  "tap*": { access: true, edge: true }        # every guest's tap, as it appears
