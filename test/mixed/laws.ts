/** What must hold of every frame's journey, given what the oracle says of it. */
import { MUST, NEVER } from './exclusions.ts';
import { vlanOn } from './scenario.ts';

export const LAWS = {
  lost: 'a frame reaches every station that it must',
  'lost-silent': 'a station is reached after a change, before it has sent anything',
  'lost-moved': 'a station is reached at its new place from its first frame there',
  'lost-restart': 'a graceful restart loses nothing',
  duplicate: 'no link gets a frame twice',
  returned: 'no frame returns to its sender',
  leak: 'no frame leaves its label, its topology or its area',
  changed: 'a frame arrives as it was sent',
  unpruned: 'a link that hears the querier and has no listener does not get the group',
  loop: 'no frame circles',
  devmap: "a flood's devmap lists a device for every copy",
  unsettled: 'the campus settles',
  unwarned: 'some RBridge warns of each loss that a rule excuses',
  crash: 'nothing throws or aborts',
};

export class Violation extends Error {
  constructor(law, message, hops) {
    super(message);
    Object.assign(this, { law, hops });
  }
}

/** A native frame's VLAN, where VLAN 1 is untagged, and the frame without its tag. */
function untag(frame) {
  if (frame.readUInt16BE(12) !== 0x8100) return [1, frame];
  return [frame.readUInt16BE(14) & 0xfff, Buffer.concat([frame.subarray(0, 12), frame.subarray(16)])];
}

/** Holds even while the campus changes: a frame that is delivered is unchanged, and in its own label. */
export function checkLabels(scenario, flow, [sent, ...hops]) {
  for (const { from, frame } of hops.filter(({ trill }) => !trill)) {
    const link = scenario.links[from.port];
    const [vlan, bytes] = untag(frame);
    if (!link.labels?.includes(flow.label) || link.ends[from.node].trunk || vlan !== vlanOn(link, flow.label))
      throw new Violation('leak', `${from.node} sent it on ${from.port} in VLAN ${vlan}`);
    const original = untag(sent.frame)[1];
    if (!bytes.subarray(0, original.length).equals(original))
      throw new Violation('changed', `${from.node} sent other bytes on ${from.port}`);
  }
}

/** Gives the links that got the frame. */
export function checkCopies(flow, [, ...hops]) {
  const reached = new Set();
  for (const { from } of hops.filter(({ trill }) => !trill)) {
    if (from.port === flow.link) throw new Violation('returned', `${from.node} put it back on ${flow.link}`);
    if (reached.has(from.port)) throw new Violation('duplicate', `${from.port} got it twice`);
    reached.add(from.port);
  }
  return reached;
}

export function checkConfinement(oracle, flow, [, ...hops]) {
  for (const { from, trill } of hops) {
    if (trill ? !oracle.mayCross(flow, from.port) : oracle.verdict(flow, from.port) === NEVER)
      throw new Violation('leak', `${from.node} ${trill ? 'sent it across' : 'delivered it on'} ${from.port}`);
  }
}

/** `verdicts` has one for each link that the frame is meant for. */
export function checkDelivery(verdicts, reached, law) {
  const missed = [...verdicts].filter(([link, verdict]) => verdict === MUST && !reached.has(link));
  if (missed.length > 0) throw new Violation(law, `it did not reach ${missed.map(([link]) => link).join(', ')}`);
}

/** No RBridge can know of a move that it has not heard, so that rule alone has no warning. */
export function checkWarned(link, rule, warnings) {
  if (rule !== 'move-unheard' && warnings.size === 0)
    throw new Violation('unwarned', `it did not reach ${link}, by ${rule}`);
}
