/** Answers loopback, path trace and tree verification messages: RFC 7455 9.2.3, 10.1.2 and 11.2.3. */
import type { Port } from '../../isis/port.ts';
import { type Hop, portsIn } from '../../routing/forwarding.ts';
import { type Mac, type Nickname, OOMF_NICKNAME } from '../../wire/ids.ts';
import { entropyRoom, type OamMessage, oamAddressOf, writeOam } from '../../wire/oam.ts';
import { ENTROPY_SIZE } from '../../wire/oam-constants.ts';
import { readInner, type TrillPacket, trillHeaderSize } from '../../wire/trill.ts';
import type { RBridge } from '../rbridge.ts';
import type { Rib } from '../rib.ts';
import type { Topology } from '../topology.ts';
import { floodOf, type Sender } from './sender.ts';

/** A request as the data plane handed it up. */
export interface Arrival {
  readonly port: Port;
  readonly from: Mac;
  readonly rib: Rib;
  /** Set if its hop count ran out: the egress nickname that it would have gone on with. */
  readonly nextEgress?: Nickname;
  readonly packet: TrillPacket;
  /** From the TRILL header on. */
  readonly bytes: Buffer;
}

/** Replies to a flood wait a random time of up to 1 ms for each RBridge in the level, and at most this. */
const MAX_JITTER_MS = 500;
const ADDRESSES_SIZE = 12;
const TOPOLOGY_LABEL_SIZE = 4;

export function respond(rbridge: RBridge, sender: Sender, arrival: Arrival, request: OamMessage): void {
  const { env, nicknames, config, systemId, levels } = rbridge;
  const { port, rib, packet, nextEgress } = arrival;
  const { kind, scope } = request;
  if (!request.wantsReply || (kind === 'tree') !== (packet.multiDestination || packet.egress === OOMF_NICKNAME)) return;
  if (
    (nextEgress && kind !== 'trace') ||
    (kind === 'tree' && scope && !nicknames.held.some((each) => scope.includes(each)))
  )
    return;

  const ribs = [rib, ...(levels.topologies.find(({ id }) => id === rib.topology) as Topology).ribs];
  const flow = (request.reflector && readInner(request.reflector)) ?? {
    ...packet,
    src: oamAddressOf(systemId),
    dst: packet.src,
    payload: packet.payload.subarray(0, entropyRoom(packet.label)),
  };
  const payload = writeOam(flow, {
    kind,
    reply: true,
    transaction: request.transaction,
    intermediate: nextEgress !== undefined,
    crossConnect: request.label !== undefined && request.label !== packet.label,
    sender: nicknames.held[0],
    senderName: config.name,
    original: originalOf(arrival),
    ...(kind !== 'loopback' && {
      previous: nicknameAt(port, arrival.from),
      ingress: { mac: port.link.mac, name: port.name },
    }),
    ...(kind === 'trace' && nextHopFields(rbridge, nextEgress ? sender.hopsTo(ribs, nextEgress, packet) : { all: [] })),
    ...(kind === 'tree' && treeFields(rbridge, arrival, ribs)),
  });
  const { dst, src, label, priority } = flow;
  const sendIn = (among: readonly Rib[]): Hop | string =>
    sender.unicast(among, packet.ingress, { dst, src, label, priority, payload });
  const send = (): void => {
    // A reload may have stopped this RBridge meanwhile. If the topology carries only floods, we reply in topology zero.
    if (!rbridge.stopped && typeof sendIn(ribs) === 'string' && rib.topology !== 0)
      sendIn([levels.base.ribs[rib.index] as Rib, ...levels.base.ribs]);
  };
  if (kind === 'tree')
    env.clock.after(env.random() * Math.min(MAX_JITTER_MS, rib.calculation?.campus.graph.size ?? 0), send);
  else send();
}

/** The request's TRILL header and flow entropy, without any topology label, to be quoted in the reply. */
function originalOf({ bytes, packet }: Arrival): Buffer {
  const tags = trillHeaderSize(bytes) + ADDRESSES_SIZE;
  const rest = bytes.subarray(tags + (packet.topology === undefined ? 0 : TOPOLOGY_LABEL_SIZE));
  return Buffer.concat([bytes.subarray(0, tags), rest.subarray(0, ENTROPY_SIZE - ADDRESSES_SIZE)]);
}

function nicknameAt(port: Port | undefined, mac: Mac): Nickname | undefined {
  return (
    port?.circuits.flatMap(({ adjacencies }) => adjacencies).find((each) => each.mac === mac)?.flags.nickname ||
    undefined
  );
}

function nextHopFields(
  { ports }: RBridge,
  { chosen, all }: { chosen?: Hop; all: readonly Hop[] },
): Partial<OamMessage> {
  const port = chosen && ports.at(chosen.port);
  return {
    egress: port && { mac: port.link.mac, name: port.name },
    nextHops: [...new Set([chosen, ...all].flatMap((hop) => (hop && nicknameAt(ports.at(hop.port), hop.mac)) ?? []))],
  };
}

function treeFields(rbridge: RBridge, { packet, port, rib }: Arrival, ribs: readonly Rib[]): Partial<OamMessage> {
  const floodIn = (each: Rib, root: Nickname): ReturnType<typeof floodOf> => {
    const table = rbridge.tableOf(each);
    return table && floodOf(table, root, packet);
  };
  const outPorts = portsIn(floodIn(rib, packet.egress)?.trill ?? 0n).filter((slot) => slot !== port.slot);
  const { campus, trees = [] } = rib.calculation ?? {};
  const next =
    trees
      .find(({ root }) => root.nickname === packet.egress)
      ?.branches.filter((branch) => outPorts.includes(branch.port)) ?? [];
  return {
    nextHops: next.flatMap(({ neighbor }) => campus?.ingressNicknames(neighbor)[0] ?? []),
    receivers: portsIn(ribs.reduce((set, each) => set | (floodIn(each, 0)?.native ?? 0n), 0n)).filter(
      (slot) => rbridge.ports.at(slot)?.up,
    ).length,
  };
}
