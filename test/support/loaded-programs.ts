/** Verifying the programs takes longer than most tests, so those of one test are emptied and used again by the next. */
import koffi from 'koffi';
import { DataPlane } from '../../src/dataplane/data-plane.ts';
import { libbpf } from '../../src/linux/libbpf.ts';
import { emptyMap, real, written } from './written-keys.ts';

/** The arrays that the programs themselves write to are at most this large. */
const SMALL_ARRAY = 1024;
const idle = new Map();

const ignore = koffi.register(() => 0, koffi.pointer(koffi.proto('int', ['void *', 'void *', 'size_t'])));

function drain({ fd }) {
  const ring = libbpf.newRing(fd, ignore, null, null);
  libbpf.consumeRing(ring);
  libbpf.freeRing(ring);
}

function empty(object) {
  for (const map of object.maps.values()) {
    if (map.type === 'ringbuf') drain(map);
    else emptyMap(map);
    if (!map.type.endsWith('array') || map.capacity > SMALL_ARRAY) continue;
    const zeros = Buffer.alloc((map.value.size + 8) * libbpf.possibleCpus());
    const key = Buffer.alloc(4);
    for (let index = 0; index < map.capacity; index++) {
      key.writeUInt32LE(index);
      real.update(map.fd, key, zeros, 0);
    }
  }
}

/** Like `new DataPlane`. Closing it leaves its programs to a later one of the same shape. */
export function planeOnUsedPrograms(config, log, options) {
  if (options.reusedMaps) return new DataPlane(config, log, options);
  const shape = [config.macTableSize, config.levels.length, config.topologies.length].join();
  class Plane extends DataPlane {
    load(given) {
      if (given.copy) return super.load(given);
      const object = idle.get(shape)?.pop() ?? super.load(given);
      for (const { fd } of object.maps.values()) written.set(fd, new Set());
      object.close = () => {
        object.close = () => {};
        empty(object);
        idle.set(shape, [...(idle.get(shape) ?? []), object]);
      };
      return object;
    }
  }
  return new Plane(config, log, options);
}
