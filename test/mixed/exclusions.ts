/**
 * The only reasons for which the oracle does not demand a delivery that the cables would allow. An excluded frame may
 * arrive or not, but must still not arrive twice, circle, leak, or return to its sender.
 */
export const EXCLUSIONS = {
  'forwarder-choice':
    'The RBridges on a LAN differ in whom they can reach, and RFC 8139 appoints a forwarder without regard to that.',
  'split-level-2':
    'Level 2 is in pieces. No area carries traffic between two of them (RFC 8397 3.1), so an area with borders in ' +
    'several keeps only the largest, and may keep any if none is plainly that.',
  'topology-in-pieces':
    'A topology is in several pieces within one area, or within Level 2. Nickname blocks and border sets belong to ' +
    'the whole area (RFC 8377 3.2), so nothing says which piece a nickname is in.',
  'rules-differ':
    'An RBridge without a topology sends in topology zero what the rules of others claim. Only a port that requires ' +
    'topology labels believes it (RFC 8377 2.4.1).',
  'overloaded-edge':
    "The station's own RBridge is overloaded, and so is a leaf that hangs from one neighbour (RFC 7780 2.2 and " +
    '2.4.2). Not every neighbour leads to the other station.',
  'legacy-parted':
    'An overloaded RBridge parts an area, and two parts have RBridges that know no nickname blocks. A border cannot ' +
    "repeat the nickname of one in the other part (RFC 8397 4.4), which would see a rival's claim and give it up.",
  'vlan-only-between':
    'VLAN-only RBridges part the FGL-safe ones of an area. Trees then pass through them, and they may not be sent ' +
    'fine-grained labels (RFC 7172 5.1). So it is if trees must take, of two parallel links, one that has such an ' +
    'RBridge on it (RFC 6325 4.5.2).',
  'move-unheard':
    'The station has moved, and none of its frames since could reach the sender, or its old link. Until addresses age ' +
    'out, the RBridges there cannot know (RFC 6325 4.8).',
};

export const MUST = 'must';
export const NEVER = 'never';

/** Verdicts are MUST, NEVER, or the name of a rule. */
export function excludedBy(rule) {
  if (!EXCLUSIONS[rule]) throw new Error(`there is no exclusion named ${rule}`);
  return rule;
}
