/** Asks the programs for a frame's ECMP choice or topology, so that neither is implemented a second time here. */
import type { BpfObject } from '../linux/bpf-object.ts';
import { encode } from '../linux/layout.ts';
import type { TopologyConfig } from '../rbridge/config/topologies.ts';
import type { PortSlot } from '../routing/forwarding.ts';
import type { TopologyId } from '../wire/topologies.ts';
import type { InnerFrame } from '../wire/trill.ts';
import { NO_PORT } from './constants.ts';
import { rulesWhere } from './rules.ts';

/** How much of a frame is passed to a program. A test run takes one page, less its headroom. */
export const QUERY_BYTES = 3328;

export class Queries {
  constructor(
    private readonly object: BpfObject,
    private readonly topologies: readonly TopologyConfig[],
  ) {}

  /** Which of this many next hops or trees the frame's flow takes. */
  choose({ dst, src, label, payload }: InnerFrame, choices: number): number {
    return this.ask('rb_choose', 'ecmp_query', { dst, src, label, choices }, payload).choices;
  }

  /** The frame's topology, by the rules of the topologies in `among`. For a native frame, `port` is its ingress port. */
  classify({ dst, label, priority, payload }: InnerFrame, among?: readonly TopologyId[], port?: PortSlot): TopologyId {
    const { topologies } = this;
    if (topologies.length === 0) return 0;
    const rules = rulesWhere(topologies, (_, index) => among?.includes(topologies[index - 1]?.id ?? 0) ?? true);
    const query = { rules, label, dst, priority, port: port ?? NO_PORT, topology: 0 };
    return this.ask('rb_classify', 'topology_query', query, payload).topology;
  }

  private ask<Query extends object>(program: string, struct: string, query: Query, payload: Buffer): Query {
    const layout = this.object.layouts.struct<Query>(struct);
    const input = Buffer.concat([encode(layout, query), payload.subarray(0, QUERY_BYTES)]);
    return layout.read(this.object.program(program).run(input).frame, 0);
  }
}
