/** What `ping` and `trace` share. */

import { ask } from '../daemon/control-client.ts';
import type { Target } from '../rbridge/oam/targets.ts';
import type { ProbeReply, ProbeResult } from '../rbridge/views/reports.ts';
import { Args } from './oclif.ts';
import { hex } from './output.ts';

export const targetArgument = Args.string({
  description: 'A name, a nickname or a system ID',
  required: true,
  ignoreStdin: true,
});

/** A silent hop is probed again, since RBridges rate-limit their replies. */
const TRIES = 2;
/** An RBridge without OAM is silent, so a trace ends only after this many silent hops in a row. */
const SILENT_HOPS = 2;

export interface Trace extends Omit<ProbeResult, 'reply'> {
  /** Null where nobody answered. */
  readonly hops: (ProbeReply | null)[];
  readonly reached: boolean;
}

export function nameOf({ name, nickname }: { name: string | null; nickname: number }): string {
  return name && nickname ? `${name} (${hex(nickname)})` : (name ?? `${hex(nickname)}`);
}

export class Prober {
  private constructor(
    private readonly socket: string,
    private readonly flags: object,
    readonly target: Target,
  ) {}

  static async of(socket: string, name: string, flags: object): Promise<Prober> {
    return new Prober(socket, flags, (await ask(socket, { command: 'resolve', args: { ...flags, name } })) as Target);
  }

  probe(more: object = {}): Promise<ProbeResult> {
    return ask(this.socket, {
      command: 'probe',
      args: { ...this.flags, ...more, to: this.target },
    }) as Promise<ProbeResult>;
  }

  /** A flow enters a single-nickname area by the border that its replies leave by, which varies with the flow. */
  async forFlow(flow: number): Promise<Prober> {
    const { socket, target } = this;
    const flags = { ...this.flags, flow };
    const reply = target.via === target.nickname ? null : (await this.probe({ flow })).reply;
    return new Prober(socket, flags, {
      ...target,
      via: (reply && this.isFromTarget(reply) && reply.via) || target.via,
    });
  }

  /** A single-nickname border that does not know the inner destination answers in its place. */
  isFromTarget({ nickname }: ProbeReply): boolean {
    return nickname === this.target.nickname || this.target.via === this.target.nickname;
  }

  /** Says why an RBridge other than the target answered. */
  explainStandIn(reply: ProbeReply): string {
    return 'dst' in this.flags && this.flags.dst
      ? `${nameOf(reply)} answered in its place, so --dst is not known to be behind it`
      : `the border ${nameOf(reply)} does not know where it is`;
  }

  async trace(maxHops: number): Promise<Trace> {
    const hops: Trace['hops'] = [];
    for (let silent = 0; ; ) {
      let result = await this.probe({ hops: hops.length + 1 });
      for (let tries = 1; tries < TRIES && !result.reply && !result.problem; tries++)
        result = await this.probe({ hops: hops.length + 1 });
      const { reply, ...rest } = result;
      if (!rest.problem) hops.push(reply);
      silent = reply ? 0 : silent + 1;
      if (!reply?.final && !rest.problem && silent < SILENT_HOPS && hops.length < maxHops) continue;
      const reached = reply?.final === true && this.isFromTarget(reply);
      const why = reply?.final ? this.explainStandIn(reply) : whereItEnds(rest.port, hops);
      return { ...rest, hops, reached, problem: reached ? null : (rest.problem ?? why) };
    }
  }
}

function whereItEnds(port: string | null, hops: Trace['hops']): string {
  const last = hops.findLast(Boolean);
  if (!last) return `nothing answers the probes that leave by ${port}`;
  if (hops.at(-1)) return `it is further than ${hops.length} hops`;
  return last.outPort
    ? `probes get as far as ${nameOf(last)}, and are lost from its port ${last.outPort} on`
    : `${nameOf(last)} has no route to it`;
}
