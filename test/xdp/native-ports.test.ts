import { expect, test } from 'vitest';
import { labOf, settle, simulate } from '../support/campus.ts';
import { native, payload } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

test("a native port takes in no frame above its MTU, which may be only a NIC's first buffer", () => {
  const sim = settle(simulate(labOf('a-h1 a-h2')));
  const campus = KernelCampus.of(sim);
  const plane = campus.planes.get('a');
  const [first, second] = sim.node('a').ports;
  plane.setPorts([]);
  plane.setDevices(plane.devices.list.map((device) => ({ ...device, native: true })));
  plane.setPorts([
    { ...first, mtu: 1500 },
    { ...second, mtu: 9000 },
  ]);
  const arrival = (size) => campus.receive('a', 'h1', native({ body: payload('', size - 14) }));
  expect(arrival(1522).out).toHaveLength(1);
  expect(arrival(3072)).toMatchObject({ out: [], drops: ['too-big'] });
});
