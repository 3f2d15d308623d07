/** A campus that uses every feature, and the frames that its RBridge b hears. */
import { checkpointOf } from '../../src/rbridge/checkpoint.ts';
import { Key } from '../../src/wire/authentication.ts';
import { labOf, rb, record, settle } from '../support/campus.ts';
import { bpdu, igmp, mld, readTrill, station } from '../support/frames.ts';
import { keyed } from '../support/keys.ts';

export const MAX_LSPS = 150;
export const HOST_PORT = { vlans: '1,2,50,70', fgl: [{ vlan: 50, label: 0x123456 }] };
export const GROUPS = ['239.1.2.3', `ff0e${'5'.padStart(28, '0')}`];

/** The seed's low bits choose the kind of area, whether PDUs are signed, and whether b is in overload. */
function labFor(seed) {
  const link = { topologies: 7, bfd: true, 'bfd-interval': '500ms' };
  const lan1 = { ...link, ...HOST_PORT, 'announcing-vlans': '1,2', 'root-change-inhibition': '5s' };
  const p2p = { ...link, p2p: true, 'topology-label': 'required' };
  const border = (nickname) => (seed & 1 ? { 'border-nickname': nickname } : {});
  return labOf('a+b+c+h1 b-d b=e b~f e=f e-g b-h2 b-h3 d-h4 e-h5', {
    all: {
      topologies: [{ id: 7, vlans: 70 }],
      trees: 2,
      'esadi-vlans': '1,70',
      'max-lsps': MAX_LSPS,
      // Changed PDUs are checked, and then taken all the same.
      authentication: { required: false },
    },
    a: { 'nickname-count': 2, ports: { lan1 } },
    b: {
      ...border(2),
      overload: seed % 8 === 7,
      ports: { lan1, d: p2p, e: link, f: p2p, h2: { ...HOST_PORT, access: true }, h3: { ...HOST_PORT, untagged: 2 } },
    },
    c: { overload: true, ports: { lan1 } },
    d: { ports: { b: p2p, h4: HOST_PORT } },
    e: { ...border(3), ports: { b: link, f: link, g: link, h5: HOST_PORT } },
    f: { ...border(4), ports: { b: p2p, e: link } },
    g: { ports: { e: link } },
  });
}

/** With the checkpoint going through JSON, as it does between daemons. */
export function restart(sim, name, whole = false) {
  sim.start(name, { checkpoint: JSON.parse(JSON.stringify(checkpointOf(rb(sim, name), whole))), whole });
}

/** Gives the settled campus, and lists of `{ port, raw }`: one for each kind of frame, so that rare ones get their turn. */
export function recordedCampus(seed) {
  const sim = keyed(labFor(seed), { all: seed & 2 ? [new Key(1, 'hmac-sha256', Buffer.from('secret'))] : [] });
  const { wire } = sim;
  const seen = record(sim);
  settle(sim);
  const hosts = [
    igmp('query', '0.0.0.0', station(1)),
    igmp('report', GROUPS[0], station(1)),
    igmp('leave', GROUPS[0], station(1)),
    mld('query', '', station(1)),
    mld('report', GROUPS[1], station(1)),
  ];
  for (const name of 'ad') {
    const { rbridge, config } = sim.node(name);
    const port = config.ports.findIndex((each) => each.vlans.has(70));
    for (const frame of hosts) rbridge.snoop(port, 1, frame.subarray(12));
    rbridge.esadi.announce([{ mac: station(9), label: 1, topology: 0, table: 0, nickname: 0, port }]);
    sim.clock.advance(1000);
    restart(sim, name);
  }
  settle(sim);
  sim.wire = wire;

  const kinds = new Map();
  const add = (kind, port, raw) => kinds.get(kind)?.push({ port, raw }) ?? kinds.set(kind, [{ port, raw }]);
  for (const { kind, scope, tlvs, raw, to } of seen.filter(({ to }) => to.node === 'b')) {
    const restartFlags = kind.endsWith('hello') && tlvs.find(({ type }) => type === 211).value[0];
    const inner = readTrill(raw)?.inner;
    const detail = kind === 'lsp' ? [...new Set(tlvs.map(({ type }) => type))] : restartFlags;
    add(inner ? inner.toString('hex', 16, 20) : `${kind} ${scope} ${detail} ${to.port}`, to.port, raw);
  }
  for (const port of ['lan1', 'h2']) for (const raw of [...hosts, bpdu(station(0xc))]) add(port, port, raw);
  return { sim, corpus: [...kinds.values()] };
}
