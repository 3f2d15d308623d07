/** The daemon has no classifier of its own, so what it says of a frame's topology is what the programs do with it. */
import { expect, onTestFinished, test } from 'vitest';
import { explain } from '../../src/daemon/requests/explain.ts';
import { monitor } from '../../src/daemon/requests/watch.ts';
import { TraceHub } from '../../src/daemon/trace-hub.ts';
import { converged, rb } from '../support/campus.ts';
import { bytes, ipv6, native, station, udp } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const [UDP, TCP, DESTINATION_OPTIONS] = [17, 6, 60];

/** A frame to its own source, which is learned and then dropped. Its Destination Options have one PadN option. */
function behindOptions(protocol, size) {
  const options = bytes(Buffer.of(protocol, size / 8 - 1, 1, size - 4), Buffer.alloc(size - 4));
  const dst = `20010db8${'2'.padStart(24, '0')}`;
  const body = ipv6({ dst, next: DESTINATION_OPTIONS, body: bytes(options, udp(1)) });
  return native({ src: station(protocol), dst: station(protocol), body });
}

test.for([8, 256])(
  'UDP behind %i bytes of IPv6 Destination Options has one topology in the kernel, in explain and in monitor',
  async (size) => {
    const campus = KernelCampus.of(converged('a-h1 a-h2', { a: { topologies: [{ id: 7, 'ip-protocols': UDP }] } }));
    const daemon = { rbridge: rb(campus.sim, 'a'), plane: campus.planes.get('a'), traceHub: new TraceHub() };
    const gone = new AbortController();
    onTestFinished(() => gone.abort());
    daemon.traceHub.follow(daemon.plane);
    const monitors = [];
    for (const topology of [7, 0]) monitors.push(await monitor(daemon, { type: 'drop', topology }, gone.signal));

    const frames = [UDP, TCP].map((protocol) => behindOptions(protocol, size));
    for (const frame of frames) expect(campus.send('h1', frame).drops).toEqual(['a same-link']);
    const learnedIn = (protocol) => campus.stations('a').find(({ mac }) => mac === station(protocol)).topology;
    expect([UDP, TCP].map(learnedIn)).toEqual([7, 0]);

    const sourcesIn = async ({ parts }) => {
      for await (const rows of parts) if (rows.length > 0) return rows.map(({ frame }) => frame.src);
    };
    const silence = setTimeout(() => gone.abort(), 10_000);
    expect(await Promise.all(monitors.map(sourcesIn))).toEqual([[station(UDP)], [station(TCP)]]);
    clearTimeout(silence);

    const explained = [];
    for (const frame of frames) explained.push(await explain(daemon, { port: 'h1', hex: frame.toString('hex') }));
    expect(explained.map(({ result }) => result.classification.topology)).toEqual([7, 0]);
  },
);
