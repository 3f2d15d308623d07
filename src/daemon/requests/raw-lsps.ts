/** The LSPs of each level as they are on the wire, for commands that calculate in their own process. */
import type { RBridge } from '../../rbridge/rbridge.ts';
import { levelOf } from '../../rbridge/views/names.ts';
import type { InLevel } from '../../rbridge/views/rows.ts';
import type { SystemId } from '../../wire/ids.ts';
import { chunks } from '../../wire/tlv.ts';

export interface RawLspsRow extends InLevel {
  readonly table: number;
  readonly self: SystemId;
  readonly full: boolean;
  /** In base64, without purges. */
  readonly lsps: readonly string[];
}

const PART_LSPS = 200;

/** The LSPs are chosen before the first part is sent, so all are of one moment. */
export function* rawLsps({ levels, systemId }: RBridge): Generator<RawLspsRow[]> {
  const taken = levels.all.map((level) => ({
    place: { ...levelOf(level), table: level.index, self: systemId, full: level.instance.databaseFull },
    lsps: [level.instance.core, level.instance.extended]
      .flatMap(({ database }) => database.ids().flatMap((id) => database.get(id) ?? []))
      .filter(({ lifetime }) => lifetime > 0),
  }));
  for (const { place, lsps } of taken)
    for (const part of chunks(lsps, PART_LSPS))
      yield [{ ...place, lsps: part.map(({ bytes }) => bytes.toString('base64')) }];
}
