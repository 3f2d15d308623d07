/** The RBridge that a flag names, wherever in the campus it is. */
import type { Flow } from '../../rbridge/flow.ts';
import { findTarget, type Target } from '../../rbridge/oam/targets.ts';
import type { Daemon } from '../daemon.ts';

const ANSWER_WAIT_MS = 1000;

/** One that is beyond a border is asked for by a flood, in the flow's label. */
export async function targetNamed({ rbridge, oam }: Daemon, name: string, { vlan, label }: Flow): Promise<Target> {
  return (
    findTarget(rbridge, name) ?? oam.resolve(name, { flow: label ? { label } : { vlan }, timeoutMs: ANSWER_WAIT_MS })
  );
}
