/** Who loses the rest of the campus. */
import type { NodeId } from '../../wire/ids.ts';
import { byName, nameOf, type Survey } from '../campus/survey.ts';

/**
 * Of each island that there was, the largest piece is taken for the campus. The others are given, by
 * name. What the survey cannot see outweighs what it can only in a tie.
 */
export function cutOff(
  survey: Survey,
  before: readonly (readonly NodeId[])[],
  after: readonly (readonly NodeId[])[],
): string[][] {
  const unseen = (piece: readonly NodeId[]): number => piece.filter((id) => !survey.names.has(id)).length;
  const groups = before.flatMap((island) => {
    const members = new Set(island);
    const [main = [], ...others] = after
      .map((each) => each.filter((id) => members.has(id)).sort())
      .filter(({ length }) => length > 0)
      .sort((a, b) => b.length - a.length || unseen(b) - unseen(a) || byName(a[0] as NodeId, b[0] as NodeId));
    const kept = new Set(main);
    return others.map((piece) =>
      piece
        .filter((id) => !kept.has(id))
        .map((id) => nameOf(survey, id))
        .sort(byName),
    );
  });
  return [...new Map(groups.filter(({ length }) => length > 0).map((group) => [group.join(), group])).values()];
}
