/** Allocates small integer IDs by name, for the neighbours, trees and next-hop groups that maps refer to. */
export class IdAllocator {
  private readonly numbers = new Map<string, number>();
  private readonly used = new Set<string>();
  private readonly free: number[] = [];
  private next = 1;

  /** IDs run from 1 up to but not including `limit`. */
  constructor(private readonly limit: number) {}

  /** The name's ID, allocated on first use. Zero if none is left. */
  of(name: string): number {
    const number = this.numbers.get(name) ?? (this.next < this.limit ? this.next++ : this.free.shift());
    if (number === undefined) return 0;
    this.numbers.set(name, number);
    this.used.add(name);
    return number;
  }

  /** Frees the IDs not asked for since the last call. They are reused last, since frames in flight may still hold them. */
  releaseUnused(): void {
    for (const [name, number] of this.numbers)
      if (!this.used.has(name) && this.numbers.delete(name)) this.free.push(number);
    this.used.clear();
  }
}
