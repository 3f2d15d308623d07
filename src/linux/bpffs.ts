/** The file system in which BPF objects outlive their processes. */
import { accessSync, constants, existsSync, mkdirSync, rmSync, statfsSync } from 'node:fs';

const ROOT = '/sys/fs/bpf';
const BPF_FS_MAGIC = 0xcafe4a11;
export const PINS = `${ROOT}/rbridge`;

/** `ip netns exec` and most containers hide it. */
export function canPin(): boolean {
  try {
    accessSync(ROOT, constants.W_OK);
    return statfsSync(ROOT).type === BPF_FS_MAGIC;
  } catch {
    return false;
  }
}

export function makePinDirectory(): void {
  // Not recursive: with no bpffs mounted the kernel says ENOENT, and Node would try again for ever.
  if (!existsSync(PINS)) mkdirSync(PINS, { mode: 0o700 });
}

export function removePin(path: string): void {
  try {
    rmSync(path, { force: true });
  } catch {
    // If we have no access to the directory, we cannot have pinned anything in it.
  }
}
