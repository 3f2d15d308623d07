/** What a frame costs on one core: docs/performance.md gives the method. */
import { existsSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { enterNewNamespace, pinToCpu } from '../linux/system.ts';
import { bareXdp, linuxBridge, rbridge } from './contenders.ts';
import { Rig, type Spacing } from './rig.ts';

const LENGTHS = { short: 3, long: 11 };
const CROSSINGS = 100_000;
const ROUNDS = 15;
/** No stray neighbour discovery, and no netfilter to slow the bridge. */
const SETTINGS = {
  'ipv6/conf/default/disable_ipv6': '1',
  'bridge/bridge-nf-call-iptables': '0',
  'bridge/bridge-nf-call-ip6tables': '0',
  'bridge/bridge-nf-call-arptables': '0',
};

type Chains = Record<keyof typeof LENGTHS, Awaited<ReturnType<Rig['chain']>>> & { readonly name: string };

export interface ForwardingCost {
  readonly name: string;
  readonly hopNs: number;
  readonly threeSwitchesNs: number;
}

/** Leaves this process in a network namespace of its own, on one CPU. */
export async function measureForwarding(): Promise<Record<Spacing, ForwardingCost[]>> {
  enterNewNamespace();
  for (const [name, value] of Object.entries(SETTINGS))
    if (existsSync(`/proc/sys/net/${name}`)) writeFileSync(`/proc/sys/net/${name}`, value);
  const rig = new Rig();
  const chains: Chains[] = [];
  for (const contender of [bareXdp, rbridge, linuxBridge]) {
    chains.push({
      name: contender.name,
      short: await rig.chain(contender, LENGTHS.short),
      long: await rig.chain(contender, LENGTHS.long),
    });
  }
  pinToCpu(availableParallelism() - 1);
  return { together: await race(chains, 'together'), apart: await race(chains, 'apart') };
}

/** The machine's speed drifts, so the contenders take turns and each keeps its best. */
async function race(chains: readonly Chains[], spacing: Spacing): Promise<ForwardingCost[]> {
  const entries = chains.map((chain) => ({ chain, short: Number.POSITIVE_INFINITY, long: Number.POSITIVE_INFINITY }));
  for (let round = 0; round < ROUNDS; round++) {
    for (const entry of entries)
      for (const length of ['short', 'long'] as const)
        entry[length] = Math.min(entry[length], await entry.chain[length](CROSSINGS, spacing));
  }
  return entries.map(({ chain, short, long }) => ({
    name: chain.name,
    hopNs: (long - short) / (LENGTHS.long - LENGTHS.short),
    threeSwitchesNs: short,
  }));
}
