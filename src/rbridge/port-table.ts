/** The ports of an RBridge. Each keeps its slot for as long as it exists, so the slots in use may have gaps. */
import type { Port } from '../isis/port.ts';
import type { PortSlot } from '../routing/forwarding.ts';
import type { PortConfig } from './config/port.ts';

export type RBridgePort = Port<PortConfig>;

export class PortTable {
  /** In the order of their slots. The array is replaced, never changed. */
  all: readonly RBridgePort[] = [];
  private readonly bySlot = new Map<PortSlot, RBridgePort>();

  /** Nothing for an empty slot. The kernel may still report frames of a port that has just been removed. */
  at(slot: PortSlot): RBridgePort | undefined {
    return this.bySlot.get(slot);
  }

  named(name: string): RBridgePort | undefined {
    return this.all.find((port) => port.name === name);
  }

  /** In place of any port in the same slot. */
  set(port: RBridgePort): void {
    this.bySlot.set(port.slot, port);
    this.all = [...this.bySlot.values()].sort((a, b) => a.slot - b.slot);
  }

  delete({ slot }: RBridgePort): void {
    this.bySlot.delete(slot);
    this.all = this.all.filter((port) => port.slot !== slot);
  }

  /** The lowest Port ID that no port has and that is not reserved. */
  freeId(reserved: readonly number[]): number {
    const taken = new Set([...reserved, ...this.all.map(({ id }) => id)]);
    let id = 1;
    while (taken.has(id)) id++;
    return id;
  }
}
