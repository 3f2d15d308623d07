import { createHash } from 'node:crypto';
import { simulate } from './campus.ts';

/** A simulation whose RBridges have these keys from their first PDU on. */
export function keyed(lab, keys) {
  const sim = simulate(lab);
  for (const name of sim.nodes.keys()) sim.stop(name);
  sim.clock.advance(10);
  for (const [name, node] of sim.nodes) node.keys = keys[name] ?? keys.all;
  for (const name of sim.nodes.keys()) sim.start(name);
  return sim;
}

/** The two hashes of RFC 5310 3.3, written out. */
export function hmac(hash, key, message) {
  const block = Buffer.concat([key], ['sha384', 'sha512'].includes(hash) ? 128 : 64);
  const pass = (pad, text) =>
    createHash(hash)
      .update(block.map((byte) => byte ^ pad))
      .update(text)
      .digest();
  return pass(0x5c, pass(0x36, message));
}
