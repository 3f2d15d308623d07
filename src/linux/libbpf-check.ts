/** Tests for libbpf without needing it: importing any other BPF module fails if the library is missing. */

/** Rejects if libbpf.so.1 cannot be loaded, or lacks a function that we call. */
export async function requireLibbpf(): Promise<void> {
  await import('./libbpf.ts');
}
