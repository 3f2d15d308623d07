/** `ping`, `trace` and `verify-tree`. Each request is one probe; the command does the repeating. */
import { z } from 'zod';
import { anyMac, duration, integer, nickname, topologyId } from '../../rbridge/config/values.ts';
import { type Flow, flowKeys } from '../../rbridge/flow.ts';
import type { Probe } from '../../rbridge/oam/oam.ts';
import { type Handler, readArguments, text } from './arguments.ts';
import type { DaemonContext } from './context.ts';
import { targetNamed } from './targets.ts';

const probeKeys = {
  ...flowKeys,
  topology: topologyId.optional(),
  size: integer(46, 65_000).optional(),
  timeout: duration('1ms', '8s').default(1000),
};
const target = z.object({
  name: z.string().nullable(),
  nickname: z.int(),
  via: z.int(),
  address: anyMac,
  system: z.string().optional(),
});

function probeOf({ topology, size, timeout, ...flow }: z.output<z.ZodObject<typeof probeKeys>>): Probe {
  return { flow, topology, size, timeoutMs: timeout };
}

export const resolve: Handler = async ({ oam }, args) => {
  const { name, ...rest } = readArguments({ ...probeKeys, name: text }, args);
  return { result: await oam.resolve(name, probeOf(rest)) };
};

export const probe: Handler = async ({ oam }, args) => {
  const { to, hops, ...rest } = readArguments({ ...probeKeys, to: target, hops: integer(1, 63).optional() }, args);
  return { result: await oam.probe(to, probeOf(rest), hops) };
};

/** A small number is taken as a tree number, and anything else as the name or nickname of the tree's root. */
async function rootOf(daemon: DaemonContext, tree: string, given: Flow & { topology?: number }): Promise<number> {
  const trees =
    daemon.rbridge.levels.topologies.find(({ id }) => id === (given.topology ?? 0))?.home.calculation?.trees ?? [];
  return (
    trees.find(({ number }) => String(number) === tree)?.root.nickname ??
    nickname.safeParse(tree).data ??
    (await targetNamed(daemon, tree, given)).nickname
  );
}

export const verifyTree: Handler = async (daemon, args) => {
  const { tree, ...rest } = readArguments({ ...probeKeys, tree: text.optional() }, args);
  const root = tree === undefined ? undefined : await rootOf(daemon, tree, rest);
  return { result: await daemon.oam.verifyTree(probeOf(rest), root) };
};
