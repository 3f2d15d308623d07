/** The real XDP programs behind a simulated campus, run through BPF_PROG_TEST_RUN. No frame is ever sent. */

import { onTestFinished } from 'vitest';
import { runFrame } from '../../src/dataplane/dry-run.ts';
import { createVeth } from '../../src/linux/links.ts';
import { enterNewNamespace } from '../../src/linux/system.ts';
import { readTrill } from './frames.ts';
import { planeOnUsedPrograms } from './loaded-programs.ts';

enterNewNamespace();

/** The programs only need interfaces that exist, so every RBridge uses the same ones. */
const interfaces = [];
function ifindexOf(port) {
  while (interfaces.length <= port)
    interfaces.push(...createVeth(`t${interfaces.length}`, `t${interfaces.length + 1}`));
  return interfaces[port].index;
}

function fail(_fields, message) {
  throw new Error(message);
}

export class KernelCampus {
  planes = new Map();

  /** For all its RBridges, or the named ones. */
  constructor(sim, names = [...sim.nodes.keys()], options = { rpfGapMs: 0 }) {
    this.sim = sim;
    for (const name of names) {
      const { config } = sim.node(name);
      const plane = planeOnUsedPrograms(
        { ...config, macTableSize: Math.min(config.macTableSize, 1024) },
        { error: fail },
        { broadcast: false, ...options },
      );
      for (const [slot, port] of config.ports.entries()) plane.setPort(slot, port);
      sim.node(name).classify = (...query) => plane.queries.classify(...query);
      plane.setDevices(config.ports.map((_, port) => ({ ifindex: ifindexOf(port), mtu: 0xffff })));
      plane.setReplicator(ifindexOf(0));
      this.planes.set(name, plane);
    }
    this.sync();
  }

  /** Closes itself after the test. */
  static of(sim, names, options) {
    const campus = new KernelCampus(sim, names, options);
    onTestFinished(() => campus.close());
    return campus;
  }

  /** Loads the simulation's present state into the maps of all RBridges, or of the named ones. */
  sync(names = [...this.planes.keys()]) {
    for (const name of names) {
      const plane = this.planes.get(name);
      const { ports, forwarding, shared, forgotten, rbridge } = this.sim.node(name);
      plane.setPorts(ports);
      plane.setForwarding(forwarding);
      plane.esadiMacs.set(shared);
      plane.setLease(rbridge ? 3_600_000 : 0);
      for (const what of forgotten.splice(0)) plane.macs.forget(what);
      Array.from(plane.macs.sweep());
    }
  }

  runs(node) {
    return this.planes.has(node);
  }

  /** One frame into one port. Gives the frames that leave, by port, and the counters that rose. */
  receive(node, port, frame) {
    const { ports } = this.sim.node(node).config;
    const { verdict, out, drops, events } = runFrame(
      this.planes.get(node).object,
      ports.length,
      ifindexOf(this.sim.portOf({ node, port })),
      frame,
    );
    return {
      verdict,
      out: out.map(([index, copy]) => [ports[index].name, copy]),
      drops: drops.map(([, name]) => name),
      events: events.map(([, name]) => name),
    };
  }

  /** A host's frame, followed until every copy has arrived or been dropped. */
  send(host, frame, port = 'eth0') {
    const trace = { received: [], hosts: [], links: [], drops: [] };
    const queue = [[{ node: host, port }, frame]];
    for (const [from, sent] of queue) {
      if (queue.length > 5000) throw new Error(`the frame from ${host} loops`);
      const header = readTrill(sent);
      trace.links.push({ ...from, frame: sent, trill: header });
      for (const to of this.sim.peersOf(from)) {
        if (this.runs(to.node)) {
          const { out, drops } = this.receive(to.node, to.port, sent);
          trace.drops.push(...drops.map((reason) => `${to.node} ${reason}`));
          queue.push(...out.map(([port, copy]) => [{ node: to.node, port }, copy]));
        } else if (!header) {
          trace.received.push([to.node, sent]);
        }
      }
    }
    trace.hosts = trace.received.map(([name]) => name).sort();
    return trace;
  }

  /** Lets time pass as in daemons: ESADI and Address Flush packets cross the real programs. Gives their traces. */
  async run(ms = 3000) {
    const { sim } = this;
    const packets = new Map();
    sim.wire = (frame, from) => (readTrill(frame) ? void packets.set(frame, from) : frame);
    let quietTurns = 0;
    const stops = [...this.planes].map(([name, plane]) =>
      plane.snoop((...packet) => {
        quietTurns = 0;
        sim.node(name).rbridge?.snoop(...packet);
      }),
    );
    const sent = [];
    for (let passed = 0; passed < ms; passed += 250) {
      for (const { name, rbridge } of sim.nodes.values())
        rbridge?.esadi.announce(this.stations(name).filter(({ from_esadi }) => !from_esadi));
      sim.clock.advance(250);
      sent.push(...[...packets].map(([frame, from]) => this.send(from.node, frame, from.port)));
      packets.clear();
      // Each turn of the event loop reads only so many records of a ring.
      for (quietTurns = 0; quietTurns < 3; quietTurns++) await new Promise(setImmediate);
      this.sync();
    }
    for (const stop of stops) stop();
    return sent;
  }

  stations(node) {
    return [...this.planes.get(node).macs.stations()].flat();
  }

  close() {
    for (const [name, plane] of this.planes) {
      this.sim.node(name).classify = undefined;
      plane.close();
    }
  }
}

/** The flow cache's entries of this epoch. Programs are used again from test to test, so older ones may be there too. */
export function cachedFlows({ object }) {
  const { number } = object.map('epoch').get(0);
  return [...object.map('flow_cache').batches()].flat().filter(([, [{ stamp }]]) => (stamp - number) >>> 0 < 100);
}
