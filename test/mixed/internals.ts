/** All that the mixed campuses know of the insides of DataPlane and RBridge. It does for each what src/daemon does. */
import { DataPlane } from '../../src/dataplane/data-plane.ts';
import { loadPrograms } from '../../src/dataplane/programs.ts';
import { checkpointOf } from '../../src/rbridge/checkpoint.ts';
import { warningsOf } from '../../src/rbridge/warnings.ts';
import { setClock } from './programs.ts';

const MOST = { macs: 512, topologies: 3 };
const SWEEP_MS = 10_000;

function fail(_fields, message) {
  throw new Error(message);
}

/** The data plane of one simulated RBridge. */
export class Kernel {
  installed = {};
  sweptAt = 0;

  constructor(sim, node, transport, hashSeed) {
    const { config } = node;
    const shape = [config.levels.length, config.topologies.length > 0 ? MOST.topologies : 1];
    const programs = transport.pool.take(`${shape}`, (options) => loadPrograms(MOST.macs, ...shape, options));
    class PooledPlane extends DataPlane {
      load() {
        return programs.object;
      }
    }
    setClock(sim.clock.now());
    const plane = new PooledPlane(config, { error: fail });
    const { ifindexes, replicator } = transport.connect(programs, config.ports.length);
    Object.assign(this, { sim, node, transport, programs, plane, ifindexes });
    plane.hashSeed = hashSeed;
    for (const [slot, port] of config.ports.entries()) plane.setPort(slot, port);
    node.classify = (...query) => plane.queries.classify(...query);
    plane.setReplicator(replicator);
    programs.keepingFanouts(() => plane.setDevices(ifindexes.map((ifindex) => ({ ifindex, mtu: 0xffff }))));
    plane.setLease(3_600_000);
    plane.snoop((...packet) => this.listening?.snoop(...packet));
    this.sweepOnFlush();
  }

  /** A daemon's sweeper wakes as soon as a flush is queued, and Address Flush messages wait for what it removes. */
  sweepOnFlush() {
    const { forgotten } = this.node;
    forgotten.push = (what) => {
      if (forgotten.length === 0) this.sim.clock.after(0, () => this.closed || this.followAddresses());
      return Array.prototype.push.call(forgotten, what);
    };
  }

  get listening() {
    return this.node.rbridge?.stopped ? undefined : this.node.rbridge;
  }

  /** One frame into one port. Gives the frames that leave, with the names of their ports. */
  receive(port, frame) {
    const { ports } = this.node.config;
    const index = ports.findIndex(({ name }) => name === port);
    this.writeTables();
    this.followAddresses();
    const { out, passed } = this.transport.run(this.programs, this.ifindexes[index], frame);
    this.mayHaveLearned = true;
    if (passed) this.listening?.receive(index, passed);
    this.programs.deliverRecords();
    return out.map(([ifindex, copy]) => [ports[this.ifindexes.indexOf(ifindex)].name, copy]);
  }

  /** Tables are written only once a frame needs them, but dated when they were calculated. */
  writeTables() {
    const { plane, node, installed } = this;
    if (installed.ports !== node.ports || installed.forwarding !== node.forwarding) {
      setClock(node.calculatedAt);
      if (installed.ports !== node.ports) plane.setPorts(node.ports);
      if (installed.forwarding !== node.forwarding) plane.setForwarding(node.forwarding);
      Object.assign(installed, { ports: node.ports, forwarding: node.forwarding });
      this.programs.devmaps = new Map();
    }
    setClock(this.sim.clock.now());
  }

  /** As MacSweeper. `periodic` is its timer, which also looks for addresses to tell ESADI. */
  followAddresses(periodic = false) {
    const { plane, node, installed } = this;
    const now = this.sim.clock.now();
    const esadi = this.listening?.esadi.active ? this.listening.esadi : undefined;
    const due = periodic && ((esadi && this.mayHaveLearned) || now >= this.sweptAt + SWEEP_MS);
    if (installed.shared === node.shared && node.forgotten.length === 0 && !due) return;
    setClock(now);
    if (installed.shared !== node.shared) plane.esadiMacs.set(node.shared);
    installed.shared = node.shared;
    if (node.forgotten.length === 0 && !due) return;
    for (const what of node.forgotten.splice(0)) plane.macs.forget(what);
    Array.from(plane.macs.sweep());
    this.sweptAt = now;
    if (!esadi) return;
    this.mayHaveLearned = false;
    Array.from(plane.esadiMacs.restore());
    esadi.announce(this.stations().filter(({ from_esadi }) => !from_esadi));
  }

  stations() {
    return [...this.plane.macs.stations()].flat();
  }

  /** How often each reason has dropped a frame. This is slow. */
  drops() {
    const sums = {};
    for (const { drops } of this.plane.counters())
      for (const [reason, count] of Object.entries(drops)) sums[reason] = (sums[reason] ?? 0) + count;
    return sums;
  }

  close() {
    this.closed = true;
    this.node.classify = undefined;
    this.transport.pool.give(this.programs);
  }
}

/** The names of the warnings that `show status` gives on any RBridge. */
export function warningsIn(kernels) {
  const running = [...kernels.values()].filter(({ node }) => node.rbridge);
  const linkState = running.flatMap(({ node }) => warningsOf(node.rbridge));
  // Reading the counters is slow, so it is left until nothing else warns.
  const withCounters = ({ node, plane }) =>
    warningsOf(node.rbridge, ({ slot }) => plane.counters()[slot].drops['topology-mismatch']);
  return new Set((linkState.length > 0 ? linkState : running.flatMap(withCounters)).map(({ name }) => name));
}

/** Kills the daemon alone, and gives what it leaves for the next. */
export function killDaemon(rbridge) {
  const checkpoint = JSON.parse(JSON.stringify(checkpointOf(rbridge, false)));
  rbridge.stop();
  return { checkpoint };
}

/**
 * Makes a new RBridge unlike ours. `says` changes its own link state, and `reads` what it understands of anyone's.
 * `places` moves TLVs within and between its LSP and its E-L1FS LSP. `bypass` fixes that bit wherever it is the DRB.
 */
export function alter(rbridge, { says, reads, places, bypass }) {
  const wrap = (object, method, wrapper) => {
    const original = object[method].bind(object);
    object[method] = (...given) => wrapper(original, ...given);
  };
  for (const { instance } of rbridge.levels.all) {
    if (says) wrap(instance, 'publish', (publish, own) => publish(says(own)));
    if (reads) {
      const read = new WeakMap();
      const once = (state) => read.get(state) ?? read.set(state, reads(state)).get(state);
      wrap(instance, 'linkStates', (all) => new Map([...all()].map(([id, state]) => [id, once(state)])));
    }
    if (places) {
      let moved = [];
      wrap(instance.core.originator, 'publish', (publish, sources, overload) => {
        const { core, extended = [] } = places(sources.get(0));
        moved = extended;
        publish(new Map(sources).set(0, core), overload);
      });
      wrap(instance.extended.originator, 'publish', (publish, sources, overload) =>
        publish(new Map([[0, [...sources.get(0), ...moved]]]), overload),
      );
    }
    for (const circuit of bypass === undefined ? [] : instance.circuits) {
      const get = () => circuit.drb?.flags.bypassPseudonode ?? (bypass || circuit.port.settings.access);
      Object.defineProperty(circuit, 'bypassesPseudonode', { get });
    }
  }
}
