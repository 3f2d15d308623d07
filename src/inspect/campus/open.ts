/** The source that a command's flags name. */
import { askForRows } from '../../daemon/control-client.ts';
import { defaultSocket } from '../../daemon/default-paths.ts';
import type { RawLspsRow } from '../../daemon/requests/raw-lsps.ts';
import type { Shape } from '../../lab/built-in.ts';
import { liveSource } from './live.ts';
import type { Source } from './view.ts';

export async function openSource(lab: string | undefined, flags: Shape & { socket?: string }): Promise<Source> {
  if (lab === undefined)
    return liveSource(await askForRows<RawLspsRow>(flags.socket ?? defaultSocket(), { command: 'lsps' }));
  const [{ findPlan }, { readInput }, { LabSource }] = await Promise.all([
    import('../../lab/built-in.ts'),
    import('../../cli/files.ts'),
    import('./lab.ts'),
  ]);
  return new LabSource(findPlan(lab, flags, readInput));
}
