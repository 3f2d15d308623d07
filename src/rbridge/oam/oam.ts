/** Sends probes and collects their replies: RFC 7455 9.2.1, 10.1.1 and 11.2.1. */
import type { PortSlot, TableIndex } from '../../routing/forwarding.ts';
import { readEthernet } from '../../wire/ethernet.ts';
import { formatNickname, type Mac, type Nickname } from '../../wire/ids.ts';
import { formatLabel, inRanges, type Label } from '../../wire/labels.ts';
import { type OamKind, type OamMessage, oamAddressOf, readOam, writeOam } from '../../wire/oam.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import { type InnerFrame, readTrill, type TrillPacket } from '../../wire/trill.ts';
import { type Flow, frameOf, matchRule } from '../flow.ts';
import type { RBridge } from '../rbridge.ts';
import type { Topology } from '../topology.ts';
import { Names } from '../views/names.ts';
import type { ProbeReply, ProbeResult, TreeResult } from '../views/reports.ts';
import { respond } from './responder.ts';
import { type Chooser, Sender } from './sender.ts';
import { findTarget, noSuchTarget, receiversOf, type Target, whyCannotFlood, whyUnreachable } from './targets.ts';

export interface Probe {
  readonly flow: Flow;
  readonly topology?: TopologyId;
  /** The size of the end station's packet that the probe imitates. */
  readonly size?: number;
  readonly timeoutMs: number;
}

/** The nickname that the data plane has learned a station behind. */
type Locator = (station: { mac: Mac; label: Label; topology: TopologyId }) => Nickname | undefined;
type Listener = (reply: ProbeReply, packet: TrillPacket) => void;

const BROADCAST: Mac = 'ff:ff:ff:ff:ff:ff';
const MAX_REPLIES = 100_000;

export class Oam {
  private readonly sender: Sender;
  private readonly listeners = new Map<number, Listener>();
  private transaction: number;

  constructor(
    private readonly rbridge: RBridge,
    choose: Chooser,
    private readonly locate: Locator = () => undefined,
  ) {
    this.sender = new Sender(rbridge, choose);
    this.transaction = Math.floor(rbridge.env.random() * 2 ** 32);
  }

  /** Takes a whole OAM frame. `table` is an index into `levels.ribs`, and `nextEgress` is as in `Arrival`. */
  receive(slot: PortSlot, table: TableIndex, bytes: Buffer, nextEgress?: Nickname): void {
    const { rbridge } = this;
    const [port, rib, frame] = [rbridge.ports.at(slot), rbridge.levels.ribs[table], readEthernet(bytes)];
    const packet = frame && readTrill(frame.payload);
    const message = packet && readOam(packet);
    port?.count(message ? 'oam-received' : 'rejected-oam');
    if (!port || !rib || !frame || !packet || !message) return;
    if (!message.reply)
      respond(rbridge, this.sender, { port, from: frame.src, rib, nextEgress, packet, bytes: frame.payload }, message);
    else if (!nextEgress) this.listeners.get(message.transaction)?.(describe(rbridge, packet, message), packet);
  }

  /** Finds the RBridge that a text names. Names beyond a border are not in our LSDB, so a flood asks for them. */
  async resolve(text: string, probe: Probe): Promise<Target> {
    const { rbridge } = this;
    const { topology, frame } = this.prepare(probe, BROADCAST);
    const inLsdb = findTarget(rbridge, text);
    if (inLsdb && (inLsdb.system || !whyUnreachable(rbridge, topology, inLsdb))) return inLsdb;
    if (!topology.ribs.some(({ multilevel }) => multilevel)) {
      if (inLsdb) return inLsdb;
      throw noSuchTarget(rbridge, text);
    }
    const address = oamAddressOf(text.toLowerCase());
    const found = new Map<Mac, Target>();
    const problem = await this.exchange(
      { ...probe, size: undefined },
      'tree',
      { ...frame, dst: BROADCAST },
      (request) => whyCannotFlood(rbridge, topology, frame.label) ?? this.sender.flood(topology, request),
      ({ name, nickname }, { ingress, src }) => {
        if (inLsdb ? nickname === inLsdb.nickname : name === text || src === address)
          found.set(src, { name, nickname, via: ingress, address: src });
        // The first reply settles a name. For a nickname we wait, since several single-nickname areas may use it.
        return found.size > 0 && !inLsdb;
      },
    );
    const [target, ...others] = found.values();
    if (others.length > 0)
      throw new Error(
        `several areas have ${text}; give a name: ${[...found.values()].map(({ name }) => name).join(', ')}`,
      );
    if (target ?? inLsdb) return (target ?? inLsdb) as Target;
    throw noSuchTarget(
      rbridge,
      text,
      problem
        ? `no flood can ask for it beyond the borders: ${problem}`
        : `none of that name beyond the borders answered a flood in ${formatLabel(frame.label)}: give its nickname, or a --vlan that it serves`,
    );
  }

  /** Sends one probe: a path trace message if it has a hop count, and otherwise a loopback message. */
  async probe(target: Target, probe: Probe, hopCount?: number): Promise<ProbeResult> {
    const { rbridge } = this;
    const { topology, frame } = this.prepare(probe, target.address);
    const result: ProbeResult = {
      topology: topology.id,
      label: formatLabel(frame.label),
      port: null,
      reply: null,
      problem: null,
    };
    if (target.system === rbridge.systemId) {
      const reply = {
        kind: 'loopback',
        reply: true,
        transaction: 0,
        sender: target.nickname,
        senderName: rbridge.config.name,
      } as const;
      return { ...result, reply: describe(rbridge, { ingress: target.nickname }, reply) };
    }
    // A frame enters a single-nickname area by the border that its destination was learned behind.
    const station = { mac: frame.dst, label: frame.label, topology: topology.id };
    const via = (probe.flow.dst && target.via !== target.nickname && this.locate(station)) || target.via;
    const send = (request: InnerFrame): unknown => {
      const hop =
        whyUnreachable(rbridge, topology, { ...target, via }) ??
        this.sender.unicast([topology.home, ...topology.ribs], via, request, hopCount);
      if (typeof hop !== 'string') result.port = new Names(rbridge).port(hop.port);
      return hop;
    };
    result.problem = await this.exchange(probe, hopCount ? 'trace' : 'loopback', frame, send, (reply) => {
      result.reply = reply;
      return true;
    });
    return result;
  }

  /** Lists the RBridges that a flood reaches, and those in our own levels that should have answered and did not. */
  async verifyTree(probe: Probe, tree?: Nickname): Promise<TreeResult> {
    const { rbridge } = this;
    const { topology, frame } = this.prepare(probe, BROADCAST, true);
    if (tree && !topology.ribs.some(({ calculation }) => calculation?.table.trees.has(tree)))
      throw new Error(`no tree of topology ${topology.id} has the root ${formatNickname(tree)}`);
    const reached = new Map<string, TreeResult['reached'][number]>();
    /** Nicknames from behind a single-nickname border are left out, since another RBridge may hold the same one here. */
    const answered = new Set<Mac | Nickname>();
    let roots: Nickname[] = [];
    const send = (request: InnerFrame): unknown => {
      const outcome = whyCannotFlood(rbridge, topology, frame.label) ?? this.sender.flood(topology, request, tree);
      if (typeof outcome !== 'string') roots = outcome;
      return outcome;
    };
    const problem = await this.exchange(probe, 'tree', frame, send, (reply, { src }) => {
      const key = `${src} ${reply.nickname}`;
      reached.set(key, { ...reply, copies: 1 + (reached.get(key)?.copies ?? 0) });
      answered.add(src);
      if (reply.via === null) answered.add(reply.nickname);
      return reached.size >= MAX_REPLIES;
    });
    const silent = (frame.dst === BROADCAST && !problem ? receiversOf(topology, frame.label) : []).filter(
      ({ system, state }) =>
        !answered.has(oamAddressOf(system)) && !state.nicknames.some(({ nickname }) => answered.has(nickname)),
    );
    const missing = [...new Set(silent.map(({ system }) => system))]
      .map((system) => new Names(rbridge).system(system))
      .sort();
    return {
      topology: topology.id,
      label: formatLabel(frame.label),
      roots,
      reached: [...reached.values()].sort((a, b) => String(a.name).localeCompare(String(b.name))),
      missing,
      problem,
    };
  }

  private prepare(
    { flow, topology: wanted }: Probe,
    dst: Mac,
    floods = false,
  ): { topology: Topology; frame: InnerFrame } {
    const { config, levels, systemId } = this.rbridge;
    const rules = config.topologies.find(({ id }) => id === wanted)?.rules;
    const rule = rules?.find(({ destination }) => !destination || inRanges(destination, Number(floods))) ?? rules?.[0];
    const frame = frameOf(matchRule(this.mapped(flow), rule), { src: oamAddressOf(systemId), dst });
    const id = wanted ?? this.rbridge.classify(frame);
    const topology = levels.topologies.find((each) => each.id === id);
    if (!topology)
      throw new Error(
        `there is no topology ${id}; this RBridge carries ${levels.topologies.map((each) => each.id).join(', ')}`,
      );
    return { topology, frame };
  }

  /** If our ports map the flow's VLAN only to a fine-grained label, the flow takes that label. */
  private mapped(flow: Flow): Flow {
    const { vlan = 0 } = flow;
    const labels = this.rbridge.ports.all
      .filter(({ settings }) => settings.vlans.has(vlan))
      .map((port) => port.labelOf(vlan));
    return flow.label || labels.length === 0 || labels.includes(vlan)
      ? flow
      : { ...flow, vlan: undefined, label: labels[0] };
  }

  /** Sends a request, and passes replies to `take` until it returns true or time runs out. Resolves to any error from `send`. */
  private exchange(
    { size = 0, timeoutMs }: Probe,
    kind: OamKind,
    frame: InnerFrame,
    send: (request: InnerFrame) => unknown,
    take: (...reply: Parameters<Listener>) => boolean,
  ): Promise<string | null> {
    const { clock } = this.rbridge.env;
    this.transaction = (this.transaction + 1) >>> 0;
    const { transaction } = this;
    const message: OamMessage = {
      kind,
      reply: false,
      transaction,
      wantsReply: true,
      sender: this.rbridge.nicknames.held[0],
      label: frame.label,
    };
    const padding = size + 2 - writeOam(frame, { ...message, padding: 0 }).length;
    const request = { ...frame, payload: writeOam(frame, padding >= 0 ? { ...message, padding } : message) };
    const sentAt = clock.now();
    const problem = send(request);
    if (typeof problem === 'string') return Promise.resolve(problem);
    return new Promise((resolve) => {
      const finish = (): void => {
        cancel();
        this.listeners.delete(transaction);
        resolve(null);
      };
      const cancel = clock.after(timeoutMs, finish);
      this.listeners.set(
        transaction,
        (reply, packet) => take({ ...reply, ms: Math.round(1000 * (clock.now() - sentAt)) / 1000 }, packet) && finish(),
      );
    });
  }
}

function describe(rbridge: RBridge, { ingress }: Pick<TrillPacket, 'ingress'>, message: OamMessage): ProbeReply {
  const nickname = message.sender ?? ingress;
  return {
    name: message.senderName ?? new Names(rbridge).holder(nickname),
    nickname,
    via: ingress === nickname ? null : ingress,
    final: !message.intermediate,
    ms: 0,
    previous: message.previous ?? null,
    inPort: message.ingress?.name ?? message.ingress?.mac ?? null,
    outPort: message.egress?.name ?? message.egress?.mac ?? null,
    nextHops: [...(message.nextHops ?? [])],
    receivers: message.receivers ?? null,
    crossConnect: message.crossConnect ?? false,
  };
}
