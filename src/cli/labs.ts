import type { Lab, LabNode } from '../lab/registry.ts';
import { textTable } from './output.ts';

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
