/** The RBridge that a flag names, wherever in the campus it is. */
import type { Flow } from '../../rbridge/flow.ts';
import { findTarget, type Target } from '../../rbridge/oam/targets.ts';
import { Names } from '../../rbridge/views/names.ts';
import type { DaemonContext } from './context.ts';

const ANSWER_WAIT_MS = 1000;

/** An RBridge beyond a border is found by a flooded OAM request, in the given label and topology. */
export async function targetNamed(
  { rbridge, oam }: DaemonContext,
  name: string,
  { vlan, label, topology }: Flow & { topology?: number },
): Promise<Target> {
  const target =
    findTarget(rbridge, name) ??
    (await oam.resolve(name, { flow: label ? { label } : { vlan }, topology, timeoutMs: ANSWER_WAIT_MS }));
  if (target.via === target.nickname) return target;
  throw new Error(
    `${name} is in another single-nickname area, so here its frames have the nickname of one of its borders: give that, such as ${new Names(rbridge).nickname(target.via)}`,
  );
}
