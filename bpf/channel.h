/* RBridge Channel messages between neighbours, which need no route and no topology: RFC 7178, RFC 7175. */
#pragma once

#include "transit.h"

enum { NOT_ONE_HOP = -3, CHANNEL_BFD_ECHO = 3 };

struct channel_message {
	mac_t dst;
	mac_t src;
	struct tag vlan;
	__be16 type;
	__be16 protocol;
};

/*
 * Takes a unicast frame, with the cursor at its inner frame. A BFD Echo packet returns on the link that it arrived on,
 * whatever the route to its sender, since it tests that link. Returns a verdict, or NOT_ONE_HOP.
 */
INLINE int receive_one_hop(struct frame *frame, struct cursor *cursor, struct layout *layout, const mac_t *src,
			   __u16 sender)
{
	struct headers *headers = frame->headers;
	bool echo = headers->egress == headers->ingress && headers->egress != NICKNAME_ANY;
	struct channel_message *message;

	/* BFD has to work before its sender becomes a neighbour, so the daemon judges messages from non-neighbours. */
	if (sender && !echo && headers->egress != NICKNAME_ANY)
		return NOT_ONE_HOP;
	message = peek(cursor, sizeof(*message));
	if (!message || !mac_equal(&message->dst, &ALL_EGRESS_RBRIDGES) ||
	    message->type != bpf_htons(ETHERTYPE_CHANNEL) ||
	    (echo && (!sender || message->protocol != bpf_htons(CHANNEL_BFD_ECHO))))
		return NOT_ONE_HOP;
	frame->group = NOT_CACHEABLE;
	if (echo && (headers->bits & TRILL_HOP_COUNT) == TRILL_HOP_COUNT)
		return forward(frame, layout, &(struct next_hop){.mac = *src, .port = frame->slot});
	return to_daemon(frame, sender ? RATE_CHANNEL : RATE_NON_NEIGHBOR);
}
