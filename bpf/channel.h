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
 * For unicast, with the cursor at its inner frame. An Echo packet goes back by the link that it came on, whatever
 * the route to its sender, since that link is what it tests. Returns a verdict, or NOT_ONE_HOP.
 */
INLINE int receive_one_hop(struct frame *frame, struct cursor *cursor, struct layout *layout, const mac_t *src, __u16 sender)
{
	struct headers *headers = frame->headers;
	bool echo = headers->egress == headers->ingress && headers->egress != NICKNAME_ANY;
	struct channel_message *message;

	/* BFD must pass before its sender is a neighbour, and only the daemon can tell whether it is about to be. */
	if (sender && !echo && headers->egress != NICKNAME_ANY)
		return NOT_ONE_HOP;
	message = peek(cursor, sizeof(*message));
	if (!message || !mac_equal(&message->dst, &ALL_EGRESS_RBRIDGES) || message->type != bpf_htons(ETHERTYPE_CHANNEL) ||
	    (echo && (!sender || message->protocol != bpf_htons(CHANNEL_BFD_ECHO))))
		return NOT_ONE_HOP;
	frame->group = NO_SHORTCUT;
	if (echo && (headers->bits & TRILL_HOP_COUNT) == TRILL_HOP_COUNT)
		return forward(frame, layout, &(struct next_hop){.mac = *src, .port = frame->slot});
	return to_daemon(frame, sender ? BUDGET_CHANNEL : BUDGET_STRANGER);
}
