import { expect, test } from 'vitest';
import { checkpointOf } from '../../src/rbridge/checkpoint.ts';
import { Key } from '../../src/wire/authentication.ts';
import { readHello } from '../../src/wire/hello.ts';
import { circuitOf, labOf, portState, rb, record } from '../support/campus.ts';
import { keyed } from '../support/keys.ts';

test('the largest Hellos fit in 1470 bytes, and still list the neighbours', () => {
  const ids = Array.from({ length: 31 }, (_, index) => index + 1);
  const every = (step, length) => Array.from({ length }, (_, index) => 1 + step * index);
  const port = { 'announcing-vlans': 1, topologies: ids, bfd: true, 'bfd-interval': '1s', 'spread-vlans': false };
  // Only a carries 32 of them, so b appoints it for those, and its own fill both bitmaps.
  const [own, others] = [every(8, 512), every(64, 32).map((vlan) => vlan + 1)];
  const sim = keyed(
    labOf('a+b', {
      all: { topologies: ids.map((id) => ({ id })) },
      a: { ports: { lan1: { ...port, vlans: [1, ...others] } } },
      b: { ports: { lan1: { ...port, vlans: [...own, 4094] } } },
    }),
    { all: [new Key(1, 'hmac-sha512', Buffer.from('secret'))] },
  );
  const seen = record(sim);
  sim.clock.advance(5000);
  sim.start('a', { checkpoint: checkpointOf(rb(sim, 'a'), false) });
  sim.clock.advance(1000);

  const hellos = seen.filter(({ kind, from }) => kind === 'lan-hello' && from.node === 'b');
  expect(Math.max(...hellos.map(({ raw }) => raw.length))).toBeLessThanOrEqual(1470);
  expect(hellos.map(({ tlvs }) => readHello(tlvs)).find(({ restart }) => restart.acknowledges)).toMatchObject({
    appointments: { length: 32 },
    appointedVlans: { length: 512 },
    neighbors: [{ records: [{ mac: portState(sim, 'a', 'lan1').mac }] }],
  });
  expect(circuitOf(sim, 'a', 'lan1').adjacencies).toMatchObject([{ state: 'report', enabledVlans: [...own, 4094] }]);
});
