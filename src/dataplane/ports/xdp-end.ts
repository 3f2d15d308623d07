/** The programs on the XDP end of a veth pair that we made. */
import type { BpfObject } from '../../linux/bpf-object.ts';
import { createHook, hasIngress } from '../../linux/bpf-program.ts';
import { findInterface, type Interface } from '../../linux/links.ts';

export const PROGRAM_REMOVED = 'something has removed a program from the port';

/** With the tc program that sends on what XDP passes up: see bpf/pass_up.h and bpf/fragments.h. */
export function installOn(end: Interface, object: BpfObject, program: 'rb_receive' | 'rb_replica'): void {
  createHook(end);
  object.program('rb_passed').attachIngress(end);
  object.program(program).attachXdp(end);
}

/** Whether it is up, with its programs on it. */
export function isRunning(end: Interface): boolean {
  const link = findInterface(end.index);
  return link?.up === true && link.xdpProgram !== undefined && hasIngress(link);
}
