/** The faithful way to run a frame: each port is a veth with the program attached, and devmaps clone the floods. */
import { Replicator } from '../../src/dataplane/ports/replicator.ts';
import { bringUp, ensurePair } from '../../src/dataplane/ports/veth.ts';
import { PacketSocket } from '../../src/linux/packet-socket.ts';
import { native } from '../support/frames.ts';
import { Pool } from './programs.ts';

/** A frame is queued at most this often: at its port, at the replicator, and at the far end of the port it leaves by. */
const QUEUES = 3;
const MARKER = native();
const PATIENCE_MS = 10_000;

export class Veths {
  pool = new Pool();
  made = 0;
  marker = this.makePort();

  makePort(program) {
    const pair = ensurePair({ stack: `wire${this.made}`, xdp: `port${this.made++}` }, 'test port', true);
    program?.attachXdp(pair.xdp);
    bringUp(pair);
    const [wire, daemon] = [pair.stack, pair.xdp].map(({ index }) => {
      const socket = new PacketSocket(index);
      socket.listen(index, undefined, () => {});
      return socket;
    });
    return { ifindex: pair.xdp.index, wire, daemon };
  }

  connect(programs, count) {
    programs.ports ??= [];
    programs.replicator ??= new Replicator(programs.object, `${this.made}`).ifindex;
    while (programs.ports.length < count) programs.ports.push(this.makePort(programs.object.program('rb_receive')));
    return { ifindexes: programs.ports.slice(0, count).map(({ ifindex }) => ifindex), replicator: programs.replicator };
  }

  run({ ports }, ifindex, sent) {
    const { wire, daemon } = ports.find((port) => port.ifindex === ifindex);
    if (!wire.send(sent)) throw new Error('the veth refused a frame');
    for (let queue = 0; queue < QUEUES; queue++) this.awaitMarker();
    const out = [];
    for (const port of ports)
      for (let frame = port.wire.read(); frame; frame = port.wire.read()) out.push([port.ifindex, frame]);
    return { out, passed: daemon.read() };
  }

  /** One CPU serves its queues in turn, so once a marker has arrived, whatever was queued before it has moved on. */
  awaitMarker() {
    this.marker.wire.send(MARKER);
    for (const until = Date.now() + PATIENCE_MS; !this.marker.daemon.read(); )
      if (Date.now() > until) throw new Error('the marker frame never arrived');
  }
}
