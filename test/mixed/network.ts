/** A scenario's campus at work: control planes on a virtual clock, and the real programs for every data frame. */
import { planOf } from '../../src/lab/built-in.ts';
import { Simulation } from '../../src/lab/simulation.ts';
import { readTrill } from '../support/frames.ts';
import { alter, Kernel, killDaemon, warningsIn } from './internals.ts';
import { Violation } from './laws.ts';
import { restartClock } from './programs.ts';
import { labOf } from './scenario.ts';
import { QUIRKS } from './vendors.ts';

const LATENCY_MS = 0.25;
/** How often a daemon looks for new addresses. */
const TURN_MS = 250;
/** Longer than a holding time. */
const QUIET_MS = 3250;
const SETTLES_WITHIN_MS = 90_000;
/** One port sends a frame a few times at most, in each level and as unicast, unless the frame circles. */
const MOST_COPIES = 8;
/** While routes change, two RBridges may each send unicast to the other, until its hop count ends: RFC 6325 3.6. */
const MOST_BOUNCES = 32;

const isTrillData = (frame) => frame.readUInt16BE(frame.readUInt16BE(12) === 0x8100 ? 16 : 12) === 0x22f3;

/** Starts no RBridge until its wire is set, or their first Hellos would escape the quirks. */
class LateSimulation extends Simulation {
  start(name, state) {
    if (this.wired) super.start(name, state);
  }
}

export class Network {
  kernels = new Map();

  constructor(scenario, transport) {
    const lab = labOf(scenario);
    const quirksOf = (name) => (scenario.rbridges[name].quirks ?? []).map((quirk) => QUIRKS[quirk]);
    this.quirks = new Map(Object.keys(lab.rbridges).map((name) => [name, quirksOf(name)]));
    for (const [name, quirks] of this.quirks)
      Object.assign(lab.rbridges[name], ...quirks.map(({ settings }) => settings));
    this.quietMs = Math.max(QUIET_MS, ...[...this.quirks.values()].flat().map(({ quietMs = 0 }) => quietMs));
    this.lspDelayMs = Math.max(0, ...[...this.quirks.values()].flat().map(({ lspDelayMs = 0 }) => lspDelayMs));
    this.transport = transport;
    this.seed = scenario.seed ?? 1;
    this.sim = new LateSimulation(planOf('mixed', lab), this.seed);
    this.sim.wire = (frame, from, to) => this.carry(frame, from, to);
    this.sim.wired = true;
    restartClock();
    for (const node of this.sim.nodes.values()) {
      this.dateCalculations(node);
      this.loadKernel(node);
    }
    for (const name of this.sim.nodes.keys()) this.startDaemon(name);
  }

  dateCalculations(node) {
    let { forwarding } = node;
    node.calculatedAt = 0;
    const set = (next) => {
      forwarding = next;
      node.calculatedAt = this.sim.clock.now();
      this.sim.changedAt = node.calculatedAt;
    };
    Object.defineProperty(node, 'forwarding', { get: () => forwarding, set });
  }

  /** Starts an RBridge with empty tables, whether or not it was running. */
  boot(name) {
    this.kill(name);
    const node = this.sim.node(name);
    Object.assign(node, { shared: [], forgotten: [] });
    this.startDaemon(name);
    this.loadKernel(node);
  }

  loadKernel(node) {
    this.kernels.set(node.name, new Kernel(this.sim, node, this.transport, this.seed * 100 + node.number));
  }

  /** Its links stay up, and nobody is told. */
  kill(name) {
    this.sim.stop(name);
    this.kernels.get(name)?.close();
    this.kernels.delete(name);
  }

  /** The programs go on while the daemon is away. */
  restart(name, awayMs) {
    const node = this.sim.node(name);
    const state = killDaemon(node.rbridge);
    node.rbridge = undefined;
    this.advance(awayMs);
    this.startDaemon(name, state);
  }

  startDaemon(name, state) {
    this.sim.start(name, state);
    for (const quirk of this.quirks.get(name)) alter(this.sim.node(name).rbridge, quirk);
  }

  /** What a control plane sends. TRILL Data goes through the receiver's programs, and IS-IS straight to its daemon. */
  carry(sent, from, to) {
    const { sim } = this;
    if (!this.kernels.has(to.node)) return undefined;
    if (isTrillData(sent)) return void sim.clock.after(LATENCY_MS, () => this.follow(from, sent, [to]));
    let [frame, delayMs] = [sent, 0];
    for (const quirk of this.quirks.get(from.node)) {
      delayMs += quirk.delayMs?.(sent) ?? 0;
      if (frame && quirk.sends) frame = quirk.sends(frame);
    }
    for (const { takes } of this.quirks.get(to.node)) if (frame && takes) frame = takes(frame);
    if (!frame || delayMs === 0) return frame;
    const arrive = () => sim.isUp(from) && sim.isUp(to) && sim.node(to.node).rbridge?.receive(sim.portOf(to), frame);
    return void sim.clock.after(LATENCY_MS + delayMs, arrive);
  }

  advance(ms) {
    for (let left = ms; left > 0; left -= TURN_MS) {
      this.sim.clock.advance(Math.min(left, TURN_MS));
      for (const kernel of this.kernels.values()) kernel.followAddresses(true);
    }
  }

  /** Runs until no table has been set for `quietMs`, counting from a change that came `agoMs` before. */
  settle(quietMs, agoMs = 0) {
    const { sim } = this;
    const start = sim.clock.now() - agoMs;
    while (sim.clock.now() < Math.max(start, sim.changedAt) + quietMs) {
      if (sim.clock.now() > start + SETTLES_WITHIN_MS) {
        const busy = [...sim.nodes.values()].filter(({ calculatedAt }) => calculatedAt > sim.clock.now() - quietMs);
        throw new Violation(
          'unsettled',
          `${busy.map(({ name }) => name)} still calculate after ${SETTLES_WITHIN_MS} ms`,
        );
      }
      this.advance(TURN_MS);
    }
  }

  warnings() {
    const now = this.sim.clock.now();
    if (this.warned?.at !== now || this.warned.names.size === 0)
      this.warned = { at: now, names: warningsIn(this.kernels) };
    return this.warned.names;
  }

  /** A station's frame. Gives every copy that was put on a link. With `explain`, each also says where it was dropped. */
  send(link, frame, explain = false) {
    const from = { node: link, port: 'eth0' };
    return this.follow(from, frame, this.sim.peersOf(from), explain);
  }

  follow(from, frame, receivers, explain) {
    const hops = [{ from, frame, receivers, trill: readTrill(frame) }];
    const copies = new Map();
    const daemonsUnicast = hops[0].trill?.multi === false;
    const most =
      daemonsUnicast && this.sim.clock.now() < this.sim.changedAt + this.quietMs ? MOST_BOUNCES : MOST_COPIES;
    for (const hop of hops) {
      const sender = `${hop.from.node} ${hop.from.port}`;
      copies.set(sender, (copies.get(sender) ?? 0) + 1);
      if (copies.get(sender) > most)
        throw new Violation('loop', `a frame from ${from.node} circles`, hops.slice(0, 30));
      for (const { node, port } of hop.receivers ?? this.sim.peersOf(hop.from)) {
        const kernel = this.kernels.get(node);
        const before = explain && kernel?.drops();
        for (const [exit, copy] of kernel?.receive(port, hop.frame) ?? [])
          if (this.sim.isUp({ node, port: exit }))
            hops.push({ from: { node, port: exit }, frame: copy, trill: readTrill(copy) });
        const reasons = before
          ? Object.entries(kernel.drops()).filter(([reason, count]) => count > before[reason])
          : [];
        for (const [reason] of reasons) hop.drops = [...(hop.drops ?? []), `${node}: ${reason}`];
      }
    }
    return hops;
  }

  close() {
    for (const name of this.sim.nodes.keys()) this.kill(name);
  }
}
