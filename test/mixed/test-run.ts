/** The quick way to run a frame: BPF_PROG_TEST_RUN, which sends nothing and cannot broadcast through a devmap. */
import { ETHERTYPE_FLOOD_META } from '../../src/dataplane/constants.ts';
import { VERDICTS } from '../../src/linux/bpf-program.ts';
import { encode } from '../../src/linux/layout.ts';
import { attempt, libbpf, options } from '../../src/linux/libbpf.ts';
import { writePointer } from '../../src/linux/libc.ts';
import { createVeth } from '../../src/linux/links.ts';
import { portsIn } from '../../src/routing/forwarding.ts';
import { Violation } from './laws.ts';
import { lastRedirectKey, Pool } from './programs.ts';

/** `struct bpf_test_run_opts` and `struct xdp_md`, made once: BpfProgram.run spends most of its time making them. */
const [input, output, context] = [2048, 2304, 24].map((size) => Buffer.alloc(size));
const request = writePointer(writePointer(writePointer(options(80), 8, input), 16, output), 32, context);
request.writeUInt32LE(context.length, 48);

function testRun(fd, frame, ifindex) {
  request.writeUInt32LE(frame.copy(input), 24);
  request.writeUInt32LE(output.length, 28);
  context.writeUInt32LE(frame.length, 4);
  context.writeUInt32LE(ifindex, 12);
  attempt('running a program', () => libbpf.testRun(fd, request));
  return {
    verdict: VERDICTS[request.readUInt32LE(56)],
    frame: Buffer.from(output.subarray(0, request.readUInt32LE(28))),
  };
}

export class TestRun {
  pool = new Pool();
  /** The programs only need interfaces that exist, so every RBridge uses the same ones. */
  ifindexes = [];

  connect(programs, ports) {
    const { ifindexes } = this;
    const { object } = programs;
    while (ifindexes.length <= ports)
      ifindexes.push(...createVeth(`t${ifindexes.length}`, `t${ifindexes.length + 1}`).map(({ index }) => index));
    programs.run ??= { receive: object.program('rb_receive').fd, replica: object.program('rb_replica').fd };
    this.meta ??= metaLayout(object);
    // A CPU that has queued unicast sends its floods to the replicator, with their metadata in view.
    const cpus = object.map('cpus');
    cpus.setAll(
      0,
      cpus.getAll(0).map(() => ({ unicast_queued: true })),
    );
    return { ifindexes: ifindexes.slice(1, ports + 1), replicator: ifindexes[0] };
  }

  run(programs, ifindex, sent) {
    const { verdict, frame } = testRun(programs.run.receive, sent, ifindex);
    if (verdict === 'aborted') throw new Violation('crash', 'rb_receive aborted');
    if (verdict !== 'redirect') return { out: [], passed: verdict === 'pass' ? frame : undefined };
    const flooded = frame.readUInt16BE(12) === ETHERTYPE_FLOOD_META && frame.readUIntBE(6, 6) === 0;
    return { out: flooded ? this.replicate(programs, frame) : [[redirectedTo(programs), frame]] };
  }

  /** Makes each copy that its metadata asks for. The devmap that it names must list a device for every one. */
  replicate(programs, flood) {
    const { layout, portAt, kindAt } = this.meta;
    const { trill, level2, native, unicast_egress, unicast_port, fanout } = layout.read(flood, 0).copies;
    const listed = [...devicesIn(programs, programs.fanouts[fanout]).values()];
    const out = [];
    for (const [kind, set] of [trill, level2, unicast_egress ? 1n << BigInt(unicast_port) : 0n, native].entries()) {
      for (const slot of set ? portsIn(set) : []) {
        flood.writeUInt16LE(slot, portAt);
        flood.writeUInt16LE(kind, kindAt);
        const { verdict, frame } = testRun(programs.run.replica, flood, this.ifindexes[0]);
        if (verdict !== 'redirect') continue;
        const ifindex = redirectedTo(programs);
        if (!listed.includes(ifindex)) throw new Violation('devmap', `fanout ${fanout} lacks a copy for slot ${slot}`);
        listed.splice(listed.indexOf(ifindex), 1);
        out.push([ifindex, frame]);
      }
    }
    return out;
  }
}

function metaLayout({ layouts }) {
  const layout = layouts.struct('flood_meta');
  const offsetOf = (field) => encode(layout, { [field]: 1 }).indexOf(1);
  return { layout, portAt: offsetOf('copy_port'), kindAt: offsetOf('copy_kind') };
}

/** Each is read once after the tables change. */
function devicesIn(programs, fd) {
  return programs.devmaps.get(fd) ?? programs.devmaps.set(fd, programs.devicesIn(fd)).get(fd);
}

function redirectedTo(programs) {
  return devicesIn(programs, programs.object.map('devices').fd).get(lastRedirectKey());
}
