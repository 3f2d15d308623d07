/* Ports, their VLANs and neighbours, and the devices behind them. */
#pragma once

#include "base.h"

enum { PORT_HINTS = 1024 };

/* Ports are numbered by slot. `ifindex` is the device that runs XDP for the port. */
struct port {
	__u32 ifindex;
	mac_t mac;
	mac_t first_neighbor_mac; /* saves a lookup in `adjacencies` on most links */
	__u16 first_neighbor;
	__u8 table;	    /* for TRILL Data */
	__u8 station_table; /* for native frames */
	__u16 mtu;
	__u16 trill_mtu;
	__u16 untagged_vlan;
	__u16 designated_vlan;
	bool up;
	bool trill;
	bool end_stations;
	bool fgl_blocked;
	bool color;
	__u8 extended_color;
	bool flood_standby; /* another of our ports on the same link receives the floods */
	bool both_levels;
	rule_set_t rules;		 /* the rules for the topologies that the link is in */
	rule_set_t first_neighbor_rules; /* see `struct adjacency` */
	__u32 topologies;		 /* one bit for each topology that the link is in */
	__u32 closed_topologies;	 /* topologies that end stations on this port may not use either */
	bool takes_topology_label;
	bool requires_topology_label;
	bool sends_topology_label;
	__u8 local_table;	 /* for native frames in area-local labels */
	bool native;		 /* XDP runs in the driver of the user's interface, with no network stack in between */
	bool software_checksums; /* the kernel finishes what tc sends on it, so that may be TRILL Data */
	__u8 pad[2];
	__u32 tc_ifindex; /* the interface on which tc sends for it, or zero if it has no tc programs */
	__u32 pad_end;
};
TABLE(ports, BPF_MAP_TYPE_ARRAY, __u32, struct port, MAX_PORTS);

/*
 * Interface index to port slot. `port_hints` is indexed by the low bits of the interface index, so it can be wrong;
 * `port_of` checks it, and falls back to the hash map.
 */
TABLE(port_hints, BPF_MAP_TYPE_ARRAY, __u32, __u32, PORT_HINTS);
TABLE(port_slots, BPF_MAP_TYPE_HASH, __u32, __u32, 2 * MAX_PORTS);

/* Indexed like `port_hints`. It holds only the ports whose frames may take the transit fast path. */
struct fast_path_port {
	mac_t addresses[2];
	__u32 ifindex;
	__u16 port;
	__u16 table;
	__u32 labelled_topologies; /* the topologies whose labels the port accepts */
	rule_set_t rules;
	__u32 classified_topologies; /* the labelled topologies whose rules the neighbour also applies */
	bool requires_topology_label;
	__u8 pad[3];
};
TABLE(fast_path_ports, BPF_MAP_TYPE_ARRAY, __u32, struct fast_path_port, PORT_HINTS);

enum vlan_state { VLAN_DISABLED, VLAN_NOT_FORWARDER, VLAN_INHIBITED, VLAN_LEARNING, VLAN_FORWARDING };

struct port_vlans_key {
	__u32 vlan : 12;
	__u32 port : 20;
};
struct port_vlan {
	label_t label;
	enum vlan_state state;
};
ARRAY_2D(port_vlans, struct port_vlan, VLAN_COUNT);

/* The VLAN that a fine-grained label takes on a port. */
struct port_label_key {
	__u32 port;
	label_t label;
};
SPARSE_TABLE(port_labels, BPF_MAP_TYPE_HASH, struct port_label_key, __u32, 65536);

/* `neighbor` identifies a neighbouring RBridge, and is the same for all of that RBridge's ports. */
struct adjacency_key {
	__u16 port;
	mac_t mac;
	__u16 topology; /* other than zero only for the OOMF service */
};
struct adjacency {
	rule_set_t rules; /* the rules for the topologies that both ends list, which the neighbour may apply */
	__u16 neighbor;
	nickname_t oomf_root; /* the tree on which we flood for it (RFC 7780 2.4.2), or zero */
	__u16 oomf_hops;
	__u16 oomf_table;
};
SPARSE_TABLE(adjacencies, BPF_MAP_TYPE_HASH, struct adjacency_key, struct adjacency, 32768);

/* Devmap values are `struct bpf_devmap_val`. Those in a fanout run rb_transmit on each frame: see flood.h. */
struct devmap {
	__uint(type, BPF_MAP_TYPE_DEVMAP);
	__uint(max_entries, MAX_PORTS);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct bpf_devmap_val));
};

/* Each slot's device, and MAX_PORTS further on the same with rb_transmit. */
struct {
	__uint(type, BPF_MAP_TYPE_DEVMAP);
	__uint(max_entries, 2 * MAX_PORTS);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct bpf_devmap_val));
} devices SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__uint(max_entries, 32);
	__type(key, __u32);
	__array(values, struct devmap);
} fanouts SEC(".maps");

INLINE struct port *port_at(__u32 slot)
{
	return bpf_map_lookup_elem(&ports, &slot);
}

INLINE struct port *port_of(__u32 ifindex, __u32 *slot)
{
	__u32 *found = bpf_map_lookup_elem(&port_hints, &(__u32){ifindex % PORT_HINTS});
	struct port *port;

	if (!found)
		return NULL;
	*slot = *found;
	port = port_at(*slot);
	if (unlikely(!port || port->ifindex != ifindex)) {
		found = bpf_map_lookup_elem(&port_slots, &(__u32){ifindex});
		if (!found)
			return NULL;
		*slot = *found;
		return port_at(*slot);
	}
	return port;
}

INLINE struct port_vlan *port_vlan_at(__u32 slot, __u32 vlan)
{
	return bpf_map_lookup_elem(&port_vlans, &(struct port_vlans_key){.vlan = vlan, .port = slot});
}

INLINE bool carries_topology(const struct port *port, __u32 topology)
{
	return port->topologies >> (topology % MAX_TOPOLOGIES) & 1;
}

INLINE bool is_closed(const struct port *port, __u32 topology)
{
	return port->closed_topologies >> (topology % MAX_TOPOLOGIES) & 1;
}
