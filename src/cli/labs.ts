import type { Lab, LabNode } from '../lab/registry.ts';
import { Args, Flags } from './oclif.ts';
import { textTable } from './table.ts';

/** The size of a built-in lab. */
export const shape = {
  size: Flags.integer({
    description: 'How many RBridges the built-in ring has, or how many leaves the leaf-spine has',
    min: 2,
    max: 100,
    default: 4,
  }),
  spines: Flags.integer({ description: 'How many spines the built-in leaf-spine has', min: 1, max: 16, default: 2 }),
};

export const labArgument = Args.string({
  description: 'A built-in lab or a lab file, which is run in memory. Without one, the live database is used',
  ignoreStdin: true,
});

export async function printNodes(labs: readonly Lab[]): Promise<void> {
  const table = textTable<LabNode & { lab: string }>([
    ['LAB', (node) => node.lab],
    ['NODE', (node) => node.name],
    ['KIND', (node) => node.kind],
    ['ADDRESS', (node) => node.address],
    ['PORTS', (node) => node.ports],
    ['NAMESPACE', (node) => node.namespace],
  ]);
  await table.add(labs.flatMap(({ name, nodes }) => nodes.map((node) => ({ ...node, lab: name }))));
  await table.end();
}
