/** BFD Control packets: RFC 5880 section 4. */
import { Cursor, type Fields, flagsOf, Malformed, nameOf } from './cursor.ts';
import type { Protocol } from './layer.ts';

const STATES = ['admin-down', 'down', 'init', 'up'];
const DIAGNOSTICS = [
  'none',
  'detection-time-expired',
  'echo-failed',
  'neighbor-signaled-down',
  'forwarding-plane-reset',
  'path-down',
  'concatenated-path-down',
  'administratively-down',
  'reverse-concatenated-path-down',
];
const METHODS = {
  1: 'password',
  2: 'keyed-md5',
  3: 'meticulous-keyed-md5',
  4: 'keyed-sha1',
  5: 'meticulous-keyed-sha1',
};
const FLAGS = { poll: 0x20, final: 0x10, controlPlaneIndependent: 8, authenticated: 4, demand: 2, multipoint: 1 };
const MANDATORY_SIZE = 24;

function authentication(bytes: Cursor): Fields {
  const type = bytes.uint(1);
  const section = new Cursor(bytes.take(bytes.uint(1) - 2));
  const method = nameOf(type, METHODS);
  if (!(type in METHODS)) return { method, hex: section.hex() };
  const keyId = section.uint(1);
  if (type === 1) return { method, keyId, passwordLength: section.left };
  return { method, keyId, sequence: section.skip(1).uint(4), digest: section.hex() };
}

export const BFD: Protocol = {
  name: 'BFD Control',
  read(bytes, fields) {
    const [first, second, detectMultiplier, length] = [bytes.uint(1), bytes.uint(1), bytes.uint(1), bytes.uint(1)];
    Object.assign(fields, {
      version: first >> 5,
      state: STATES[second >> 6],
      diagnostic: nameOf(first & 0x1f, DIAGNOSTICS),
      ...flagsOf(second, FLAGS),
      detectMultiplier,
      length,
    });
    const words = ['myDiscriminator', 'yourDiscriminator', 'desiredTxMicros', 'requiredRxMicros', 'echoRxMicros'];
    for (const name of words) fields[name] = bytes.uint(4);
    if (length < MANDATORY_SIZE) throw new Malformed(`the length is less than ${MANDATORY_SIZE}`);
    const optional = new Cursor(bytes.take(length - MANDATORY_SIZE));
    if (fields.authenticated) Object.assign(fields, authentication(optional));
    return undefined;
  },
};
