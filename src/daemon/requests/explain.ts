/** `explain`: makes up a frame, runs it through a copy of the programs that shares their tables, and tells what happened. */
import type { z } from 'zod';
import { runFrame } from '../../dataplane/dry-run.ts';
import { sendsLabels } from '../../isis/link-topologies.ts';
import type { Port } from '../../isis/port.ts';
import { flag, integer, scalar, topologyId } from '../../rbridge/config/values.ts';
import { flowKeys, frameOf } from '../../rbridge/flow.ts';
import type { RBridge } from '../../rbridge/rbridge.ts';
import { frameRow } from '../../rbridge/views/frames.ts';
import { Names, placeOf } from '../../rbridge/views/names.ts';
import type { Explanation } from '../../rbridge/views/reports.ts';
import { BASIC_HOP_LIMIT } from '../../routing/hop-count.ts';
import { writeEthernet } from '../../wire/ethernet.ts';
import type { Mac, Nickname } from '../../wire/ids.ts';
import { formatLabel, type Label } from '../../wire/labels.ts';
import { ALL_RBRIDGES, ETHERTYPE_TRILL, writeTrill } from '../../wire/trill.ts';
import { type Handler, portNamed, readArguments, text } from './arguments.ts';
import { lookups } from './lookups.ts';
import { targetNamed } from './targets.ts';

/** A test run takes one page, less its headroom. */
const MAX_BYTES = 3400;
const DEFAULTS = { src: '02:00:00:00:00:01', dst: 'ff:ff:ff:ff:ff:ff' };
const STATION: Mac = '02:00:00:00:00:02';

const keys = {
  ...flowKeys,
  port: text,
  size: integer(46, MAX_BYTES - 64).optional(),
  ingress: text.optional(),
  egress: text.optional(),
  flood: flag.default(false),
  hops: integer(0, BASIC_HOP_LIMIT).default(BASIC_HOP_LIMIT),
  topology: topologyId.optional(),
  hex: scalar(`a frame of 14 to ${MAX_BYTES} bytes in hexadecimal`, (given) => {
    const digits = given.replace(/[\s:]/g, '');
    return /^([0-9a-f]{2}){14,}$/i.test(digits) && digits.length <= 2 * MAX_BYTES
      ? Buffer.from(digits, 'hex')
      : undefined;
  }).optional(),
};

/** The fields of `struct scratch` that we read, from whichever CPU ran the frame. */
interface Explained {
  readonly headers: {
    readonly src: Mac;
    readonly dst: Mac;
    readonly label: Label;
    readonly priority: number;
    readonly topology: number;
  };
  readonly table: number;
}

export const explain: Handler = async (daemon, args) => {
  const given = readArguments(keys, args);
  const [ingress, egress] = await Promise.all(
    [given.ingress, given.egress].map(async (name) =>
      name === undefined ? undefined : (await targetNamed(daemon, name, given)).nickname,
    ),
  );
  const { rbridge, plane } = daemon;
  const port = portNamed(rbridge, given.port);
  const bytes = given.hex ?? makeFrame(rbridge, port, given, { ingress, egress });
  const ifindex = plane.devices.list[port.slot]?.ifindex;
  if (!ifindex)
    throw new Error(`${given.port} is not attached, so no frame can arrive on it; see \`rbridge show ports\``);
  const object = await plane.dryRun();
  object.map('percpu_scratch').delete(0);
  const { verdict, flooded, out, events, drops } = runFrame(object, plane.slots, ifindex, bytes);

  const names = new Names(rbridge);
  const scratches = object.map<number, Explained>('percpu_scratch').getAll(0);
  const { headers, table } = scratches.find((scratch) => scratch.headers.label) ?? (scratches[0] as Explained);
  const rib = headers.label ? rbridge.levels.topologies[headers.topology]?.ribs[table] : undefined;
  const frame = frameRow(bytes, names);
  const outputs = out.map(([port, copy]) => {
    const row = frameRow(copy, names);
    const takers =
      rbridge.portStates[port]?.neighbors.filter(
        ({ mac }) => row?.trill && [mac, ALL_RBRIDGES].includes(row.trill.nextHop),
      ) ?? [];
    return { port: names.port(port), neighbors: takers.map(({ system }) => names.system(system)), frame: row };
  });
  const happened = [...new Set(events.map(([, name]) => name))].filter((name) => !/^[rt]x-/.test(name));
  const result: Explanation = {
    port: given.port,
    frame,
    classification: rib
      ? { ...placeOf(rib), label: formatLabel(headers.label), priority: headers.priority >> 13 }
      : null,
    lookups:
      rib && frame
        ? lookups(
            rbridge,
            plane,
            rib,
            headers,
            frame,
            out.map(([port], at) => ({ port, trill: outputs[at]?.frame?.trill })),
          )
        : [],
    verdict:
      out.length > 0
        ? flooded
          ? 'flood'
          : 'unicast'
        : verdict === 'pass' || happened.includes('to-daemon')
          ? 'daemon'
          : 'drop',
    events: happened,
    outputs,
    drops: drops.map(([port, reason]) => ({ port: names.port(port), reason })),
  };
  return { result };
};

function makeFrame(
  rbridge: RBridge,
  port: Port,
  given: z.output<z.ZodObject<typeof keys>>,
  { ingress, egress }: { ingress?: Nickname; egress?: Nickname },
): Buffer {
  const isUnicast = egress !== undefined && !given.flood;
  const inner = frameOf(given, isUnicast ? { ...DEFAULTS, dst: STATION } : DEFAULTS, given.size);
  if (ingress === undefined && egress === undefined) {
    const vlan = given.label ? [...port.settings.fgl].find(([, label]) => label === given.label)?.[0] : given.vlan;
    if (given.label && !vlan) throw new Error(`${port.name} maps no VLAN to ${formatLabel(given.label)}`);
    if (given.topology !== undefined || given.flood)
      throw new Error('--topology and --flood are for TRILL Data: give --ingress and --egress too');
    // As an end station would send it: untagged, if that puts it in the VLAN.
    const tagged = given.priority || (vlan && vlan !== port.settings.untagged);
    return writeEthernet({
      ...inner,
      tag: tagged ? { vlan: vlan ?? 0, priority: inner.priority } : undefined,
      type: inner.payload.readUInt16BE(0),
      payload: inner.payload.subarray(2),
    });
  }
  if (ingress === undefined || egress === undefined)
    throw new Error('TRILL Data needs both --ingress and --egress, which with --flood is the root of a tree');
  const topology = given.topology ?? rbridge.classify(inner);
  const state = rbridge.portStates[port.slot];
  const expected = rbridge.forwarding
    .flatMap(({ tables }) => tables.map(({ trees }) => trees.get(egress)?.rpf.get(ingress)))
    .find((rule) => rule?.port === port.slot);
  const sender =
    state?.neighbors.find(({ system }) => given.flood && system === expected?.neighbor) ?? state?.neighbors[0];
  const vlan = port.dataCircuit.designatedVlan;
  return writeEthernet({
    dst: given.flood ? ALL_RBRIDGES : port.link.mac,
    src: sender?.mac ?? DEFAULTS.src,
    tag: vlan === port.settings.untagged ? undefined : { vlan, priority: inner.priority },
    type: ETHERTYPE_TRILL,
    payload: writeTrill({
      ...inner,
      multiDestination: given.flood,
      hopCount: given.hops,
      ingress,
      egress,
      topology: topology !== 0 && sendsLabels(port) ? topology : undefined,
    }),
  });
}
