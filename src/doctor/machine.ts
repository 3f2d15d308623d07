/** The checks that only read the state of the machine. */
import { release } from 'node:os';
import { kernelIsAtLeast, memlockBindsBpf, memlockLimit, RAISE_MEMLOCK } from '../linux/bpf-permissions.ts';
import { requireLibbpf } from '../linux/libbpf-check.ts';
import { missingCapabilities } from '../linux/system.ts';
import { type Finding, failed, ok, warning } from './finding.ts';

const OLDEST_NODE = 20;
export const UPGRADE_KERNEL = 'boot Linux 6.1 or later';

export function checkNode(): Finding {
  return Number.parseInt(process.versions.node, 10) >= OLDEST_NODE
    ? ok('node', `Node.js ${process.versions.node}`)
    : failed('node', `Node.js ${process.versions.node} is too old`, `install Node.js ${OLDEST_NODE} or later`);
}

export function checkKernel(): Finding {
  if (kernelIsAtLeast(6, 1)) return ok('kernel', `Linux ${release()}`);
  // A vendor may have added what is needed, so the trial load decides.
  return warning('kernel', `Linux ${release()} is older than any that rbridge is tested on`, UPGRADE_KERNEL);
}

export function checkCapabilities(): Finding {
  const missing = missingCapabilities().join(', ');
  return missing
    ? failed('capabilities', `missing ${missing}`, `run as root, or grant ${missing}`)
    : ok('capabilities', 'all that the daemon needs');
}

export function checkMemlock(): Finding {
  const limit = memlockLimit();
  if (limit === undefined) return ok('memlock', 'unlimited');
  const size = `${Math.floor(limit / 1024)} KiB`;
  return memlockBindsBpf()
    ? warning('memlock', `the limit is ${size}, and this kernel counts BPF maps against it`, RAISE_MEMLOCK)
    : ok('memlock', `${size}, which this kernel does not apply to BPF`);
}

export async function checkLibbpf(): Promise<Finding> {
  try {
    await requireLibbpf();
    return ok('libbpf', 'libbpf.so.1 has every function that rbridge calls');
  } catch (error) {
    const { message, cause } = error as Error;
    return failed(
      'libbpf',
      cause instanceof Error ? `cannot load libbpf.so.1: ${cause.message}` : message,
      'install libbpf 1.1 or later: on Debian and Ubuntu, `apt install libbpf1`',
    );
  }
}
