/* Sending to one port: to an end station, or to the next RBridge. */
#pragma once

#include "ecmp.h"
#include "output.h"

/*
 * These are not XDP verdicts. The frame is untouched, and must be flooded, forwarded by a border, or given to the
 * daemon.
 */
enum { FLOOD = -1, FORWARD_AT_BORDER = -2, OAM_FOR_US = -4, OAM_EXPIRED = -5 };

INLINE struct next_hop *hop_for_flow(struct frame *frame, struct next_hops *group)
{
	return hop_at(group, group->count == 1 ? 0 : ecmp_select_for_frame(frame, group->count));
}

INLINE bool open_output(struct frame *frame, __u32 slot, struct output *out)
{
	*out = (struct output){frame->ctx, port_at(slot), counters_of(slot), frame->payload, frame->length};
	return out->port && out->counters;
}

/* Sends natively to a station on one of our ports, or returns FLOOD if we no longer serve it there. */
INLINE int send_to_station(struct frame *frame, const struct mac_entry *station, enum event event)
{
	__u32 slot = station->port, id = station->vlan;
	struct port_vlan *vlan = port_vlan_at(slot, id);
	struct output out;

	if (!vlan || vlan->state != VLAN_FORWARDING || vlan->label != frame->headers->label ||
	    !open_output(frame, slot, &out))
		return FLOOD;
	if (write_native(&out, frame->headers, id) != XDP_PASS)
		return XDP_DROP;
	count(frame, event);
	return transmit(slot, out.counters);
}

INLINE int send_to_rbridge(struct frame *frame, const struct next_hop *hop, enum event event)
{
	struct next_hop next = {.mac = hop->mac, .port = hop->port};
	struct output out;

	if (!open_output(frame, next.port, &out))
		return drop(frame, DROP_NO_DEVICE);
	if (write_trill(&out, frame->headers, &next.mac) != XDP_PASS)
		return XDP_DROP;
	count(frame, event);
	return transmit(next.port, out.counters);
}
