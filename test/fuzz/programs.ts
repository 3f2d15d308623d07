import { expect } from 'vitest';
import {
  BROADCAST,
  bytes,
  fgl,
  igmp,
  ipv4,
  multicast,
  native,
  readTrill,
  station,
  tag,
  udp,
  word,
} from '../support/frames.ts';
import { dice } from '../support/random-campus.ts';
import { GROUPS, HOST_PORT } from './corpus.ts';
import { mutator } from './mutate.ts';

const HOSTS = ['h2', 'h3', 'h4', 'h5'];
const VLANS = HOST_PORT.vlans.split(',').map(Number);

/** What arrives at b when the hosts talk to one another. */
function recordData(campus) {
  const kinds = new Map();
  for (const vlan of VLANS)
    for (const [index, host] of [...HOSTS, HOSTS[0], HOSTS[2]].entries()) {
      const src = station(HOSTS.indexOf(host));
      const frames = [
        ...[BROADCAST, station((index + 2) % 4)].map((dst) => native({ dst, src, body: ipv4({ body: udp(index) }) })),
        index % 3 === 2 ? igmp('query', '0.0.0.0', src) : multicast(GROUPS[index % 3], src),
      ];
      for (const frame of frames)
        for (const link of campus.send(host, bytes(frame.subarray(0, 12), tag(vlan), frame.subarray(12))).links)
          for (const { port } of campus.sim.peersOf(link).filter(({ node }) => node === 'b')) {
            const kind = `${port} ${link.trill?.multi}`;
            kinds.set(kind, [...(kinds.get(kind) ?? []), { port, raw: link.frame }]);
          }
    }
  return [...kinds.values()];
}

const vlanOf = (frame, untagged) => (frame.readUInt16BE(12) === 0x8100 && frame.readUInt16BE(14) & 0xfff) || untagged;

/** The VLAN that the next RBridge or switch would put a copy in. */
function vlanOfCopy(copy, { untagged }) {
  const inner = readTrill(copy)?.inner;
  if (!inner) return vlanOf(copy, untagged);
  const label = inner.subarray(inner.readUInt16BE(12) === 0x9a22 ? 16 : 12);
  if (label.readUInt16BE(0) === 0x8100) return label.readUInt16BE(2) & 0xfff;
  const plain = Buffer.from(label.subarray(0, 8).map((byte, at) => (at % 4 === 2 ? byte & 15 : byte)));
  return HOST_PORT.fgl.find((each) => plain.equals(bytes(fgl(each.label))))?.vlan;
}

/** Runs changed data and control frames through the programs of b. */
export function fuzzPrograms(campus, control, rounds) {
  const { sim } = campus;
  const data = recordData(campus);
  const { sample, mutateBytes } = mutator(sim.random, data);
  const { below, chance, pick } = dice(sim.random);
  const settingsOf = (port) => sim.node('b').config.ports[sim.portOf({ node: 'b', port })];
  const reasons = new Set();
  let fromHost = 0;
  for (let round = 0; round < rounds; round++) {
    const { port: usual, raw } = chance(0.9) ? sample() : pick(pick(control));
    const port = chance(0.15) ? 'h2' : usual;
    let frame = chance(0.03) ? Buffer.concat([raw], 1490 + below(80)) : raw;
    if (port === 'h2' && chance(0.5)) {
      const [at, header] = [pick([12, 16]), pick(['8100', '8100', '88a8', '893b', '9a22', '22f3'])];
      frame = bytes(frame.subarray(0, at), header, word(pick([0, ...VLANS])), frame.subarray(at));
    }
    for (let changes = 1 + below(3); changes > 0; changes--) frame = mutateBytes(frame, pick([24, 48, 100]));
    // The kernel runs no program on less than an Ethernet header.
    if (frame.length < 14) continue;
    const { verdict, out, drops } = campus.receive('b', port, frame);
    const what = `${frame.toString('hex')} on ${port}`;
    expect(['drop', 'pass', 'redirect'], what).toContain(verdict);
    expect(verdict === 'pass' || out.length + drops.length > 0, what).toBe(true);
    for (const reason of drops) reasons.add(reason);
    for (const [name, copy] of port === 'h2' ? out : []) {
      expect(vlanOfCopy(copy, settingsOf(name)), `${what} to ${name}`).toBe(vlanOf(frame, 1));
      fromHost++;
    }
  }
  expect([reasons.size > 12, fromHost > rounds / 20]).toEqual([true, true]);
}
