/** Works out why the kernel refused BPF to a process that has the capabilities. The kernel itself says only EPERM. */
import { readFileSync } from 'node:fs';
import { release } from 'node:os';
import { SystemError } from './errors.ts';

export const RAISE_MEMLOCK = 'raise it with `ulimit -l unlimited`, or LimitMEMLOCK=infinity in a unit';

export function kernelIsAtLeast(major: number, minor: number): boolean {
  const [ourMajor = 0, ourMinor = 0] = release()
    .split('.')
    .map((part) => Number.parseInt(part, 10));
  return ourMajor > major || (ourMajor === major && ourMinor >= minor);
}

/** In bytes, or undefined if there is no limit. */
export function memlockLimit(): number | undefined {
  const limit = /^Max locked memory\s+(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1];
  return limit === undefined ? undefined : Number(limit);
}

/** Whether the memlock limit applies to BPF. From Linux 5.11 on, BPF memory is charged to the cgroup instead. */
export function memlockBindsBpf(): boolean {
  return !kernelIsAtLeast(5, 11);
}

function inUserNamespace(): boolean {
  try {
    return !/^\s*0\s+0\s+4294967295\s*$/.test(readFileSync('/proc/self/uid_map', 'utf8'));
  } catch {
    return false;
  }
}

/** Turns an EPERM into an error that names its likely causes. Returns any other error unchanged. */
export function explainRefusal(error: unknown): unknown {
  if (!(error instanceof SystemError) || error.code !== 'EPERM') return error;
  const limit = memlockBindsBpf() ? memlockLimit() : undefined;
  const causes = [
    ...(limit === undefined ? [] : [`the memlock limit is only ${Math.floor(limit / 1024)} KiB; ${RAISE_MEMLOCK}`]),
    ...(inUserNamespace()
      ? ['CAP_BPF does not count inside a user namespace; run on the host, or in a privileged container']
      : []),
  ];
  if (causes.length === 0) return error;
  return new Error(causes.map((cause) => `cannot load the BPF programs: ${cause}`).join('\n'), { cause: error });
}
