/** `lab exec`: runs a command in the namespace of one of a lab's nodes. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { dirname, join } from 'node:path';
import { chooseLab, type LabNode, requireRoot, runningLabs } from './registry.ts';

/** Returns the command's exit status. */
export async function labExec(
  labName: string | undefined,
  nodeName: string,
  command: readonly string[],
): Promise<number> {
  requireRoot();
  const labs = runningLabs();
  const withNode = labs.filter(({ nodes }) => nodes.some(({ name }) => name === nodeName));
  const lab = chooseLab(labName || withNode.length === 0 ? labs : withNode, labName);
  const node: LabNode | undefined = lab.nodes.find(({ name }) => name === nodeName);
  if (!node)
    throw new Error(
      `the lab ${lab.name} has no node ${nodeName}, only ${lab.nodes.map(({ name }) => name).join(', ')}`,
    );

  const env = {
    ...process.env,
    PATH: [join(lab.directory, 'bin'), process.env.PATH, dirname(process.execPath)].join(':'),
    RBRIDGE_SOCKET: node.socket,
  };
  const child = spawn(
    'ip',
    ['netns', 'exec', node.namespace, ...(command.length > 0 ? command : [process.env.SHELL ?? 'sh'])],
    { stdio: 'inherit', env },
  );
  // The terminal sends Ctrl-C to the command as well, and it decides what that means.
  process.on('SIGINT', () => process.stdin.isTTY || child.kill('SIGINT')).on('SIGTERM', () => child.kill());
  const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
  return code ?? 128 + constants.signals[signal];
}
