/** Which RBridges a failure cuts off from the rest of the campus. */
import type { NodeId } from '../../wire/ids.ts';
import { byName, type CampusView, nameOf } from '../campus/view.ts';

/**
 * When a connected set splits, its largest piece counts as the campus, and the other pieces are returned as lists of
 * names. Between pieces of equal size, the one with more remote areas counts as the campus.
 */
export function cutOff(
  view: CampusView,
  before: readonly (readonly NodeId[])[],
  after: readonly (readonly NodeId[])[],
): string[][] {
  const remote = (piece: readonly NodeId[]): number => piece.filter((id) => !view.names.has(id)).length;
  const groups = before.flatMap((component) => {
    const members = new Set(component);
    const [main = [], ...others] = after
      .map((each) => each.filter((id) => members.has(id)).sort())
      .filter(({ length }) => length > 0)
      .sort((a, b) => b.length - a.length || remote(b) - remote(a) || byName(a[0] as NodeId, b[0] as NodeId));
    const kept = new Set(main);
    return others.map((piece) =>
      piece
        .filter((id) => !kept.has(id))
        .map((id) => nameOf(view, id))
        .sort(byName),
    );
  });
  return [...new Map(groups.filter(({ length }) => length > 0).map((group) => [group.join(), group])).values()];
}
