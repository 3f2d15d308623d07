import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ALGORITHMS, Key } from '../../src/wire/authentication.ts';
import { helloPerVlan, writeHello } from '../../src/wire/hello.ts';
import { encodePdu } from '../../src/wire/pdu.ts';

const vlan = fc.integer({ min: 1, max: 4094 });
const flags = fc.record({
  portId: fc.nat(0xffff),
  nickname: fc.nat(0xffbf),
  outerVlan: vlan,
  designatedVlan: vlan,
  forwarder: fc.boolean(),
  access: fc.boolean(),
  vlanMapping: fc.boolean(),
  bypassPseudonode: fc.boolean(),
  trunk: fc.boolean(),
});
const content = fc.record({
  flags,
  portCapabilities: fc.nat(),
  scopes: fc.subarray([64, 66, 67]),
  neighbors: fc.constant([]),
  topologies: fc.subarray([0, 7, 4095]),
  bfd: fc.boolean(),
});
const copies = fc.array(fc.tuple(vlan, fc.boolean()), { minLength: 2, maxLength: 5 });

const helloOf = (given) => ({
  kind: 'lan-hello',
  maxAreas: 1,
  circuitType: 1,
  source: '0200.0000.0001',
  holdingTime: 3,
  level: 1,
  priority: 64,
  lanId: '0200.0000.0001.01',
  tlvs: writeHello(given),
});

test.for(['no key', ...Object.keys(ALGORITHMS)])(
  'with %s, Hellos encoded once for all VLANs equal those encoded one by one',
  (algorithm) => {
    const key = algorithm in ALGORITHMS ? new Key(9, algorithm, Buffer.from('secret')) : undefined;
    fc.assert(
      fc.property(content, copies, (given, wanted) => {
        const helloOn = helloPerVlan(helloOf(given), key);
        const oneByOne = wanted.map(([outerVlan, forwarder]) =>
          encodePdu(helloOf({ ...given, flags: { ...given.flags, outerVlan, forwarder } }), key),
        );
        expect(wanted.map((each) => helloOn(...each))).toEqual(oneByOne);
      }),
      { seed: 1, numRuns: 50 },
    );
  },
);
