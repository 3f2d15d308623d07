/** The check behind the random multilevel campuses must fail when it should, with an RBridge in overload too. */
import { describe, expect, test } from 'vitest';
import { converged } from '../support/campus.ts';
import { checkMultilevel } from '../support/multilevel.ts';
import { walkFlood } from '../support/walk.ts';

/** The check expects the host of RBridge x to be called hx. */
function campus(overloaded) {
  const names = ['x', 'v', 'w', 'y', 'z'];
  const rbridges = Object.fromEntries(names.map((name) => [name, { overload: name === overloaded }]));
  rbridges.v.ports = { w: { level: 2 } };
  rbridges.w.ports = { v: { level: 2 } };
  const links = [...['xv', 'vw', 'wy', 'wz'].map(([a, b]) => [a, b]), ...names.map((name) => [name, `h${name}`])];
  return converged({ rbridges, hosts: names.map((name) => `h${name}`), links });
}

describe.for([
  ['nobody', undefined],
  ['a leaf', 'z'],
])('with %s in overload', ([, overloaded]) => {
  test.for([
    ['nothing is delivered', () => [], /the flood from/],
    ['a host in the other area is missed', (hosts) => hosts.filter((host) => host !== 'hy'), /the flood from/],
    ['the host of that leaf is missed', (hosts) => hosts.filter((host) => host !== 'hz'), /the flood from/],
    ['a host gets two copies', (hosts) => [...hosts, hosts[0]], /the copies of the flood/],
    ['the sender gets a copy', (hosts, sender) => [...hosts, sender], /may reach/],
  ])('the check fails if %s', ([, spoil, message]) => {
    const sim = campus(overloaded);
    expect(checkMultilevel(sim)).toBe(!overloaded);
    expect(() => checkMultilevel(sim, (host) => spoil(walkFlood(sim, host).hosts, host))).toThrow(message);
  });
});
