/** Finds the borders of an area that keep other labels local than we do. No TLV lists them, so they are inferred. */
import { ALL_LABELS, inRanges, intersectRanges, mergeRanges, type Range, subtractRanges } from '../../wire/labels.ts';
import type { LinkState } from '../../wire/link-state.ts';
import type { Campus } from '../campus.ts';
import type { Node } from '../graph.ts';
import type { AreaRole } from './role.ts';

export interface LocalLabelConflict {
  readonly node: Node;
  /** Local on one of the two borders, and campus-wide on the other. */
  readonly labels: readonly Range[];
}

export function localLabelConflicts(
  { borders, graph, self }: Campus,
  role: AreaRole,
  localLabels: readonly Range[],
): LocalLabelConflict[] {
  const local = mergeRanges(localLabels);
  const ours = role.aggregated ? role.labelsInside : subtractRanges(ALL_LABELS, local);
  return borders.nodes.flatMap((node) => {
    const theirs = node === self ? undefined : campusWideLabels(graph.state(node), role.aggregated);
    if (!theirs) return [];
    const labels = mergeRanges([...intersectRanges(theirs, local), ...subtractRanges(ours, theirs)]);
    return labels.length > 0 ? [{ node, labels }] : [];
  });
}

/**
 * A unique-nickname border allows every campus-wide label on the global trees. A single-nickname border shows only
 * those in use, as the interests that it passes on. Undefined if the LSP does not tell.
 */
function campusWideLabels(state: LinkState, aggregated: boolean): Range[] | undefined {
  if (aggregated) return mergeRanges(state.interests.filter(({ nickname }) => !nickname).map(({ labels }) => labels));
  const inside = mergeRanges(state.insideBlocks ?? []);
  const onGlobalTrees = state.treeLabels.filter(({ root }) => !inRanges(inside, root));
  return onGlobalTrees.length > 0 ? mergeRanges(onGlobalTrees.map(({ labels }) => labels)) : undefined;
}
