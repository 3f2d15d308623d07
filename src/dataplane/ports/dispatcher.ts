/** A native port's fixed program, and the pinned map through which it calls ours: see bpf/dispatcher.c. */
import { existsSync } from 'node:fs';
import { BpfMap, duplicateMap, openPinnedMap } from '../../linux/bpf-map.ts';
import { BpfObject } from '../../linux/bpf-object.ts';
import type { BpfProgram } from '../../linux/bpf-program.ts';
import { makePinDirectory, PINS, removePin } from '../../linux/bpffs.ts';
import { integer } from '../../linux/layout.ts';
import type { Interface } from '../../linux/links.ts';
import { namespaceCookie } from '../../linux/system.ts';
import { objectFile } from '../programs.ts';

const pinOf = (ifindex: number): string => `${PINS}/${namespaceCookie()}-port-${ifindex}`;

/** The kernel empties the map once it is neither open nor pinned, so only the pin lets a port outlive its daemon. */
export class Dispatcher {
  private readonly map: BpfMap<number, number>;

  /** Makes one that calls `program`, and gives it to `attach`. */
  static create({ index }: Interface, program: BpfProgram, attach: (dispatcher: BpfProgram) => void): Dispatcher {
    const object = new BpfObject(objectFile('dispatcher'));
    const dispatcher = new Dispatcher(pinOf(index), duplicateMap(object.map('callee')));
    try {
      dispatcher.call(program);
      attach(object.program('rb_dispatch'));
      return dispatcher;
    } catch (error) {
      dispatcher.close();
      throw error;
    } finally {
      object.close();
    }
  }

  /** The one that a former daemon pinned for this interface. */
  static open({ index }: Interface): Dispatcher | undefined {
    const fd = openPinnedMap(pinOf(index));
    return fd === undefined ? undefined : new Dispatcher(pinOf(index), fd);
  }

  static unpin(ifindex: number): void {
    removePin(pinOf(ifindex));
  }

  private constructor(
    private readonly path: string,
    fd: number,
  ) {
    this.map = new BpfMap('callee', fd, integer(4), integer(4));
  }

  get mapId(): number {
    return this.map.id;
  }

  get isPinned(): boolean {
    return existsSync(this.path);
  }

  /** In place of any former pin, so it must not be called while another dispatcher is attached. */
  pin(): void {
    makePinDirectory();
    removePin(this.path);
    this.map.pin(this.path);
  }

  /** Takes effect in one step, and the driver does not hear of it. */
  call(program: BpfProgram): void {
    this.map.set(0, program.fd);
  }

  close(): void {
    this.map.close();
  }
}
