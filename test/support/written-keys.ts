/** Remembers which keys the daemon's code writes to a map. Undoing just those is far quicker than clearing every array. */
import { libbpf } from '../../src/linux/libbpf.ts';

/** Maps up to this size are searched for entries that the programs made. */
const SMALL_MAP = 4096;

/** By the map's descriptor. */
export const written = new Map();
export const real = { ...libbpf };
libbpf.update = (fd, key, value, flags) => {
  written.get(fd)?.add(key.toString('latin1'));
  return real.update(fd, key, value, flags);
};
libbpf.updateBatch = (fd, keys, values, count, options) => {
  const size = keys.length / count.readUInt32LE();
  for (let at = 0; at < keys.length; at += size) written.get(fd)?.add(keys.toString('latin1', at, at + size));
  return real.updateBatch(fd, keys, values, count, options);
};

export function undo(fd, remove) {
  for (const key of written.get(fd)) remove(Buffer.from(key, 'latin1'));
  written.get(fd).clear();
}

/** Takes out what was written to it, and from a small hash map also what the programs put there. */
export function emptyMap(map) {
  const zeros = map.type.endsWith('array') && Buffer.alloc((map.value.size + 8) * libbpf.possibleCpus());
  undo(map.fd, (key) => (zeros ? real.update(map.fd, key, zeros, 0) : real.delete(map.fd, key)));
  if (map.type === 'hash' && map.capacity <= SMALL_MAP) for (const [key] of [...map.batches()].flat()) map.delete(key);
}
