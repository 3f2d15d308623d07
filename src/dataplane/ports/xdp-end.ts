/** The programs on the XDP end of a veth pair that we made. */
import type { BpfObject } from '../../linux/bpf-object.ts';
import { createHook, hasIngress } from '../../linux/bpf-program.ts';
import { findInterface, type Interface } from '../../linux/links.ts';
import { redirectsFragments } from '../../linux/xdp-features.ts';

export const PROGRAM_REMOVED = 'something has removed a program from the port';

/** Older kernels need a tc program behind it: see bpf/fragments.h. */
export function installOn(end: Interface, object: BpfObject, program: 'rb_receive' | 'rb_replica'): void {
  if (!redirectsFragments()) {
    createHook(end);
    object.program('rb_fragments').attachIngress(end);
  }
  object.program(program).attachXdp(end);
}

/** Whether it is up, with its programs on it. */
export function isRunning(end: Interface): boolean {
  const link = findInterface(end.index);
  return link?.up === true && link.xdpProgram !== undefined && (redirectsFragments() || hasIngress(link));
}
